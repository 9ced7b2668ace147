"""Starting a chapter's kernel."""

import os
import sys
import tempfile
import uuid
from typing import Any

from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_client.provisioning import LocalProvisioner

from koilib.datasets.shipped import PACKAGE, SOURCES

#: Starts a kernel without its debugger, and with rarer collections of garbage. Imports make many
#: objects and no garbage, so that saves a fifth of a short chapter's time.
_START = (
    "import gc, sys; gc.set_threshold(200_000); sys.modules['debugpy'] = None; "
    "from ipykernel.kernelapp import launch_new_instance; launch_new_instance()"
)
#: Python hides a deprecation unless a cell makes the call itself. Show those of koilib's calls too.
_SHOW_DEPRECATIONS = (
    "__import__('warnings').filterwarnings('default', '', DeprecationWarning, 'koilib')"
)


def environment() -> dict[str, str]:
    """Return the variables that a kernel gets, besides this process's."""
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    path = [str(PACKAGE.parent)] if PACKAGE.parent == SOURCES else []
    path += filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    return threads | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, path))}


class ThisPython(AsyncKernelManager):
    """Starts the Python that koilib runs in, whichever one the user's ``python3`` kernel is."""

    def __init__(self, **options: Any) -> None:
        socket = f"{tempfile.gettempdir()}/koilib-{uuid.uuid4().hex[:8]}"
        if os.name == "posix" and len(socket) < 90:  # kernels that start together race for a port
            options |= {"transport": "ipc", "ip": socket}
        super().__init__(**options)
        self.provisioner = LocalProvisioner(kernel_spec=self.kernel_spec, parent=self)

    @property
    def kernel_spec(self) -> KernelSpec:
        """The command and environment of the kernel."""
        command = [sys.executable, "-P", "-c", _START, "-f", "{connection_file}"]
        options = [
            "--log-level=CRITICAL",
            "--HistoryManager.enabled=False",
            f"--IPKernelApp.exec_lines={_SHOW_DEPRECATIONS}",
        ]
        return KernelSpec(argv=[*command, *options], env=environment(), language="python")
