"""Use the pages as a browser does, but without one."""

import base64
import time
from html.parser import HTMLParser

from abm.browser.pages.base import Desk
from abm.browser.pages.results import JobPage
from abm.browser.workspace import Workspace

IBEX = """# My ibex.
model = "lifecycle"
species = "ibex"
years = 12
replicates = 5
seasons = ["summer", "winter"]
ages = { kid = 0, adult = 1 }  # Kids are born in June.
start = 80
births.kidding = { season = "summer", rate.adult = 0.4 }
survival.cold = { season = "winter", rate = { kid = 0.6, adult = 0.85 } }
"""
RECORDS = b"Year,Total,Kids seen,Adults seen,Shot\n" + b"".join(
    b"%d,%d,%d,40,2\n" % (2010 + year, 80 + 3 * year + 7 * (year % 3), 8 + year % 4)
    for year in range(10)
)


def desk_in(folder):
    return Desk(Workspace(folder))


def act(page, action, **given):
    """Take an action that must succeed."""
    reply = page.answer({"action": action, **given})
    assert not reply["problem"], reply["problem"]
    return reply


def refusal(page, action, **given):
    return page.answer({"action": action, **given})["problem"]


def upload(name, content):
    return {"name": name, "size": str(len(content)), "content": base64.b64encode(content).decode()}


def finished(desk, reply):
    """Wait for the job that a reply leads to, and give its page."""
    name = reply["go"].rpartition("/")[2]
    while desk.jobs.find(name).state == "running":
        time.sleep(0.1)
    return JobPage(desk, name)


class Parsed(HTMLParser):
    """A page's tags, its boxes' values by key, and its faults by the place that holds them."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.boxes, self.faults = set(), {}, {}
        self._open, self._in_fault = [], False
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.add(tag)
        if tag == "input" and attributes.get("data-action") == "set":
            self.boxes[attributes["data-key"]] = attributes["value"]
        if tag == "div":
            self._open.append(attributes.get("data-place"))
        self._in_fault = tag == "p" and attributes.get("class") == "fault"

    def handle_endtag(self, tag):
        self._in_fault = False
        if tag == "div":
            self._open.pop()

    def handle_data(self, data):
        if self._in_fault and (places := [place for place in self._open if place]):
            self.faults[places[-1]] = data
