"""How a request to a VTN can fail, and what to tell the user of it."""

import os
import socket
import ssl
from collections.abc import Iterator

_NOT_YET_VALID, _EXPIRED = 9, 10  # OpenSSL's verification codes
_NOT_TLS = ("WRONG_VERSION_NUMBER", "RECORD_LAYER_FAILURE")


class VtnError(Exception):
    """A request failed. The message gives the cause and what to try, and holds no secret."""

    def __init__(self, message: str, status: int = 0, retry_after: float = 0.0) -> None:
        super().__init__(message)
        self.status = status
        self.retry_after = retry_after


class TooBig(VtnError):
    """A reply passes one of the limits."""


class Elsewhere(VtnError):
    """A redirect to where credentials do not follow."""


def explain_failure(error: BaseException) -> str:
    for cause in _causes(error):
        if isinstance(cause, ssl.SSLCertVerificationError):
            if cause.verify_code in (_NOT_YET_VALID, _EXPIRED):
                return (
                    f"its {cause.verify_message}. This machine's clock may be wrong: "
                    "check `timedatectl`"
                )
            return (
                f"its certificate is not trusted ({cause.verify_message}). Check the host name; "
                "for a private CA, set ca_file"
            )
        if isinstance(cause, ssl.SSLError) and cause.reason in _NOT_TLS:
            return "it does not answer in TLS. Check the port, and http or https"
        if isinstance(cause, ssl.SSLError) and cause.reason:
            return (
                f"TLS failed ({cause.reason.lower().replace('_', ' ')}). The server must speak "
                "TLS 1.2 or later, and may want client_cert"
            )
        if isinstance(cause, socket.gaierror):
            return "the host name is not known. Check the URL and the network"
        if isinstance(cause, ConnectionRefusedError):
            return "connection refused. Check the host and port, and that the server is running"
        if type(cause) is OSError and cause.errno:
            return f"{os.strerror(cause.errno).lower()}. Check the network"
    # Not the error's own text, which may quote a header.
    return (
        f"the connection broke ({type(error).__name__}). Check http or https, and whether the "
        "server wants client_cert"
    )


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error:
        yield error
        if isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
        else:
            error = error.__cause__ or error.__context__
