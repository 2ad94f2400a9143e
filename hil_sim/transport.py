"""Carries driver calls to a simulated service: over loopback gRPC, or straight, in one process."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import grpc
from nidaqmx._stubs import nidaqmx_pb2

from hil_sim.cards import DaqmxError
from hil_sim.daqmx_service import DaqmxService
from hil_sim.generator import FgenService


def serve_grpc(daqmx: DaqmxService, fgen: FgenService | None = None) -> tuple[Any, str]:
    """Return the running server and its address."""

    def handle(service: DaqmxService | FgenService, method: str, request: Any, context: Any) -> Any:
        try:
            return service.call(method, request)
        except DaqmxError as error:
            context.set_trailing_metadata([("ni-error", str(error.code))])
            context.abort(grpc.StatusCode.UNKNOWN, str(error))

    def add(service: DaqmxService | FgenService, messages: Any) -> None:
        handlers = {
            method: grpc.unary_unary_rpc_method_handler(
                partial(handle, service, method),
                getattr(messages, f"{method}Request").FromString,
                getattr(messages, f"{method}Response").SerializeToString,
            )
            for method in service.handlers
        }
        (described,) = messages.DESCRIPTOR.services_by_name.values()
        generic = grpc.method_handlers_generic_handler(described.full_name, handlers)
        server.add_generic_rpc_handlers([generic])

    server = grpc.server(ThreadPoolExecutor(12))
    add(daqmx, nidaqmx_pb2)
    if fgen:
        add(fgen, fgen.messages)
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    return server, f"127.0.0.1:{port}"


class DirectChannel:
    """Stands in for a gRPC channel, so that virtual time runs the real adapter and package too."""

    def __init__(self, daqmx: DaqmxService, fgen: FgenService | None = None):
        self._daqmx, self._fgen = daqmx, fgen

    def unary_unary(self, path: str, **_: object) -> Callable[..., Any]:
        service = self._fgen if path.startswith("/nifgen") else self._daqmx
        return partial(self._call, service, path.rpartition("/")[2])

    unary_stream = stream_unary = stream_stream = unary_unary

    def _call(self, service: Any, method: str, request: Any, **_: object) -> Any:
        try:
            return service.call(method, request)
        except DaqmxError as error:
            raise _Failure(error) from None


class _Failure(grpc.RpcError):  # type: ignore[misc]
    def __init__(self, error: DaqmxError):
        self._error = error
        self.key, self.value = "ni-error", str(error.code)

    def code(self) -> Any:
        return grpc.StatusCode.UNKNOWN

    def details(self) -> str:
        return str(self._error)

    def trailing_metadata(self) -> list["_Failure"]:
        return [self]
