"""The configuration of one VTN."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    SecretStr,
    field_validator,
    model_validator,
)

from ucm_gateway.files.text import InputError, read_text
from ucm_gateway.files.yaml_file import At, FilePath
from ucm_gateway.mapping.settings import Label, Many, Settings, seconds_between
from ucm_gateway.openadr.http import check_url
from ucm_gateway.openadr.session import Server
from ucm_gateway.openadr.tls import Tls


class VtnConfig(Settings):
    url: Annotated[str, AfterValidator(lambda url: url.strip().rstrip("/"))]
    programs: Annotated[Many[Label], Field(min_length=1)]
    client_id: Annotated[str, Field(min_length=1)] | None = None
    client_secret: SecretStr | None = None
    client_secret_file: FilePath | None = None
    openadr: Literal["auto", "3.0", "3.1"] = "auto"
    poll_every: Annotated[float, seconds_between("1s", "1d")] = 30.0
    reports: Literal["always", "requested", "off"] | None = None
    report_every: Annotated[float, seconds_between("1s", "1d")] = 300.0
    token_url: str | None = None
    scope: str | None = None
    ca_file: FilePath | None = None
    client_cert: FilePath | None = None
    client_key: FilePath | None = None
    verify_tls: bool = True
    notifications: bool = True
    allow_http: bool = False

    @field_validator("openadr", "reports", mode="before")
    @classmethod
    def _other_spellings(cls, value: Any) -> Any:
        spellings = {"3.0.1": "3.0", "3.1.0": "3.1", "false": "off", "no": "off"}
        return spellings.get(str(value).lower(), value)

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("url", "token_url"):
            try:
                if (url := getattr(self, key)) is not None:
                    check_url(url, self.allow_http)
            except ValueError as error:
                raise At(str(error), key) from None
        if re.search("[?#]", self.url):
            raise At("should be the server's base URL, without a query", "url")
        if self.client_secret and self.client_secret_file:
            raise At("cannot stand beside client_secret", "client_secret_file")
        if bool(self.client_id) != bool(self.client_secret or self.client_secret_file):
            lacking = "a client_secret that is not empty" if self.client_id else "client_id"
            raise At(f"needs {lacking}", "client_id" if self.client_id else "client_secret")
        if self.client_key and not self.client_cert:
            raise At("needs client_cert", "client_key")
        return self

    @property
    def version(self) -> str | None:
        """None if it is to be found out."""
        return None if self.openadr == "auto" else self.openadr

    @property
    def report_mode(self) -> str:
        return self.reports or ("always" if self.client_id or self.client_cert else "off")

    def server(self) -> Server:
        """Raises InputError if the secret's file cannot be read."""
        secret = self.client_secret.get_secret_value() if self.client_secret else None
        if self.client_secret_file and not (secret := read_text(self.client_secret_file).strip()):
            raise InputError(f"{self.client_secret_file} is empty")
        return Server(
            self.url,
            self.client_id,
            secret,
            self.token_url,
            self.scope,
            self.version,
            self.allow_http,
            Tls(self.ca_file, self.client_cert, self.client_key, self.verify_tls),
        )
