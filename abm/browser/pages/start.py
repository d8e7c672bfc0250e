"""The start page offers the main jobs, the ways to begin, and the earlier work."""

from abm.analyses.fits.life_cycles import from_matrix
from abm.browser import uploads
from abm.browser.draft import Draft
from abm.browser.editing.names import HERD
from abm.browser.naming import check_file_name
from abm.browser.pages.base import Given, Page, Reply, View, address
from abm.browser.pages.results import earlier_results
from abm.errors import InputError
from abm.files.toml import read_toml
from abm.models.core.catalogue import PRESETS
from abm.scenario.writing import toml_value

_PAGES = ("describe", "run", "fit", "invade", "watch")
_MOST_RESULTS = 8
_NEW_HERD = """format = 1
model = {model}
species = {species}
years = 30
replicates = 200
sexes = ["female", "male"]
ages = {{ young = 0, adult = 1 }}
start = 100

[births.breeding]

[survival.year]
"""


class StartPage(Page):
    """Each way to begin leads to the page of the job that was chosen."""

    name = "start"

    def view(self) -> View:
        """Give the herds, the presets and the latest results."""
        workspace = self.desk.workspace
        unsaved = {draft.name for draft in workspace.drafts() if not draft.is_saved}
        presets = {
            name: file.read_text("utf-8").partition("\n")[0].removeprefix("# ")
            for name, file in PRESETS.items()
        }
        return {
            "folder": workspace.folder,
            "herds": [(name, name in unsaved) for name in workspace.names()],
            "presets": presets,
            "results": earlier_results(self.desk)[:_MOST_RESULTS],
            "kinds": ",".join(uploads.SCENARIOS + uploads.TABLES),
            "most_bytes": uploads.MOST_BYTES,
        }

    def do_new(self, given: Given) -> Reply:
        """Begin a herd that has no rates yet."""
        check_file_name(name := given["name"].strip())
        model = toml_value(HERD.model_fields["model"].default)
        draft = self.desk.workspace.new(
            name, _NEW_HERD.format(model=model, species=toml_value(name))
        )
        self.desk.workspace.keep(draft)
        return Reply(go=address("herd", draft.name, "describe"))

    def do_preset(self, given: Given) -> Reply:
        """Begin from a preset."""
        return _go(self.desk.workspace.from_preset(given["preset"]), given)

    def do_open(self, given: Given) -> Reply:
        """Go on with a herd of this folder."""
        return _go(self.desk.workspace.draft(given["name"]), given)

    def do_upload(self, given: Given) -> Reply:
        """Begin from a scenario file, or from a table that holds a projection matrix."""
        workspace, kinds = self.desk.workspace, uploads.SCENARIOS + uploads.TABLES
        before = set(workspace.folder.iterdir())
        file = uploads.receive(
            workspace.folder, given["name"], given["size"], given["content"], kinds
        )
        try:
            if file.suffix not in uploads.SCENARIOS:
                return _go(self._from_matrix(file.name), given)
            read_toml(file)
            if file.stem not in workspace.names():
                raise InputError(
                    f"{file.name} is a study or another program's file, not a scenario."
                )
            return _go(workspace.draft(file.stem), given)
        except InputError:
            if file not in before:
                file.unlink()
            raise

    def _from_matrix(self, name: str) -> Draft:
        workspace = self.desk.workspace
        file = workspace.folder / name
        try:
            draft = workspace.new(file.stem, from_matrix(file, None))
        except InputError as error:
            raise InputError(
                f"A table here must be a projection matrix. To fit yearly records, first name a "
                f"new herd or choose a preset. As a matrix: {error}"
            ) from None
        workspace.keep(draft)
        return draft

    def do_discard(self, given: Given) -> Reply:
        """Forget a herd's unsaved changes, after asking."""
        draft = self.desk.workspace.draft(given["name"])
        if not given["sure"]:
            return Reply(question=f"Discard what is not saved of {draft.name}?")
        self.desk.workspace.discard(draft)
        return Reply(f"Discarded the draft of {draft.name}.")


def _go(draft: Draft, given: Given) -> Reply:
    page = given["job"] if given["job"] in _PAGES else "describe"
    return Reply(go=address("herd", draft.name, page))
