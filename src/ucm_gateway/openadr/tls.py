"""Whom to trust, and the certificate to show."""

import ssl
from dataclasses import dataclass
from pathlib import Path

import httpx

from .errors import VtnError


@dataclass(frozen=True)
class Tls:
    ca_file: Path | None = None
    client_cert: Path | None = None
    client_key: Path | None = None
    verify: bool = True

    def context(self) -> ssl.SSLContext:
        """Trusts `ca_file` if there is one, else what the system trusts."""
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
            if not self.ca_file and not context.cert_store_stats()["x509_ca"]:
                context = httpx.create_ssl_context()
        except OSError as error:
            raise VtnError(f"cannot use ca_file {self.ca_file}: {_pem_problem(error)}") from None
        try:
            if self.client_cert:
                context.load_cert_chain(self.client_cert, self.client_key, password="")
        except OSError as error:
            raise VtnError(
                f"cannot use client_cert {self.client_cert} and its key: {_pem_problem(error)}"
            ) from None
        context.minimum_version = ssl.TLSVersion.TLSv1_2
        if not self.verify:
            context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        return context


def _pem_problem(error: OSError) -> str:
    if isinstance(error, ssl.SSLError):
        return "it should be PEM, without a password, and a key must match its certificate"
    return str(error.strerror).lower()
