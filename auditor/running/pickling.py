"""Pickles a mechanism for a spawned worker, which has this process's files but none of its modules."""

import sys
import threading
from types import ModuleType

from auditor.running.failures import owner
from auditor.running.loaded import Rules
from auditor.running.loading import Source

_PICKLING = threading.Lock()  # cloudpickle has one list of the modules that it copies


def pickled_for_a_new_process(source: Source, rules: Rules) -> bytes | None:
    """Return the two pickled, or `None` if they hold something that cannot be, such as a lock."""
    import cloudpickle

    with _PICKLING:
        copied = cloudpickle.list_registry_pickle_by_value()
        modules = [
            one for name, one in sys.modules.copy().items() if name not in copied and _is_out_of_reach(name, one)
        ]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            parcel: bytes = cloudpickle.dumps((source, rules))
        except Exception:  # each type refuses with an error of its own choice
            return None
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)
    return parcel


def _is_out_of_reach(name: str, module: object) -> bool:
    """Return whether it is a module of the user's that a new process could not import, as a test module may be."""
    if type(module) is not ModuleType or module.__name__ != name or name.partition(".")[0] == "auditor":
        return False
    file = vars(module).get("__file__")
    if not isinstance(file, str) or owner(file) != "user":
        return False
    parts, folders = name.split("."), None
    for depth in range(1, len(parts) + 1):
        specs = (finder.find_spec(".".join(parts[:depth]), folders) for finder in sys.meta_path)
        spec = next(filter(None, specs), None)
        if spec is None:
            return True
        folders = list(spec.submodule_search_locations or ())
    return spec is None or spec.origin != file
