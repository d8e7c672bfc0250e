// In a browser, a page's actions go to its own address.
import { attach } from "./page.js";

const LARGEST_KEPT_ALIVE = 30000;

attach(document.querySelector(".partmig"), async (message) => {
  const body = JSON.stringify(message);
  const response = await fetch(location.pathname, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body,
    keepalive: body.length < LARGEST_KEPT_ALIVE, // The last keystroke then outlasts a reload.
  });
  if (response.status >= 500) {
    return { problem: "partmig failed. The window in which it was started says why." };
  }
  return response.json();
});
