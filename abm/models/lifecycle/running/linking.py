"""Link calls to their compiled kernels, so that the loop can make them by address."""

from collections.abc import Iterable

from abm.engine.records import as_array
from abm.models.lifecycle.compiling.builder import Call
from abm.models.lifecycle.kernels.loop import address_of_step
from abm.models.lifecycle.kernels.records import Linked


class Calls:
    """These calls are ready to be made. Their addresses hold only in this process."""

    def __init__(self, calls: Iterable[Call]) -> None:
        self._records = []
        """The records must live as long as their addresses are held."""
        linked = []
        for call in calls:
            kind = type(call.record)
            record = as_array(kind, [call.record])
            self._records.append(record)
            linked.append(Linked(address_of_step(call.kernel, kind), record.ctypes.data))
        self.linked = as_array(Linked, linked)
        self.all = range(len(linked))
