"""Real TLS on loopback."""

import ssl
from datetime import UTC, datetime, timedelta

import pytest
import trustme

from tests.support.fake_vtn import SECRET, FakeVtn, serve
from ucm_gateway.openadr.errors import VtnError
from ucm_gateway.openadr.session import Server, Session
from ucm_gateway.openadr.tls import Tls

pytestmark = pytest.mark.real_time

CA = trustme.CA()


@pytest.fixture
def ca_file(tmp_path):
    CA.cert_pem.write_to_path(path := tmp_path / "ca.pem")
    return path


def server_context(name="127.0.0.1", **dates):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    CA.issue_cert(name, **dates).configure_cert(context)
    return context


async def outcome(context, **tls):
    """ "ok", or the message; in which case the server must have been told nothing."""
    vtn = FakeVtn()
    with serve(vtn, context) as url:
        session = Session(Server(url, "house-17", SECRET, tls=Tls(**tls)))
        try:
            await session.request("GET", "/programs")
        except VtnError as error:
            assert vtn.requests == []
            return str(error)
        finally:
            await session.close()
    return "ok"


async def test_certificates_are_verified_by_default():
    assert "for a private CA, set ca_file" in await outcome(server_context())


async def test_a_private_ca(ca_file):
    assert await outcome(server_context(), ca_file=ca_file) == "ok"


async def test_the_host_name_is_checked(ca_file):
    assert "mismatch" in await outcome(server_context("other.test"), ca_file=ca_file)


async def test_verification_can_be_switched_off():
    assert await outcome(server_context("other.test"), verify=False) == "ok"


@pytest.mark.parametrize(("days", "cause"), [(-30, "has expired"), (30, "is not yet valid")])
async def test_a_certificate_out_of_date_names_the_clock(ca_file, days, cause):
    start = datetime.now(UTC) + timedelta(days)
    context = server_context(not_before=start, not_after=start + timedelta(1))
    message = await outcome(context, ca_file=ca_file)
    assert cause in message and "clock may be wrong" in message


async def test_a_client_certificate(ca_file, tmp_path):
    context = server_context()
    context.verify_mode = ssl.CERT_REQUIRED
    CA.configure_trust(context)
    own = CA.issue_cert("house-17")
    own.cert_chain_pems[0].write_to_path(cert := tmp_path / "cert.pem")
    own.private_key_pem.write_to_path(key := tmp_path / "key.pem")
    assert "client_cert" in await outcome(context, ca_file=ca_file)
    assert await outcome(context, ca_file=ca_file, client_cert=cert, client_key=key) == "ok"


@pytest.mark.filterwarnings("ignore:ssl.TLSVersion")
@pytest.mark.parametrize(("version", "expected"), [("TLSv1_1", "TLS 1.2 or"), ("TLSv1_2", "ok")])
async def test_tls_below_1_2_is_refused_even_unverified(version, expected):
    context = server_context()
    context.set_ciphers("ALL:@SECLEVEL=0")
    context.minimum_version = context.maximum_version = ssl.TLSVersion[version]
    assert expected in await outcome(context, verify=False)


@pytest.mark.parametrize("key", ["ca_file", "client_cert"])
@pytest.mark.parametrize(("text", "cause"), [(None, "no such file"), ("junk", "should be PEM")])
def test_a_bad_file_is_named(tmp_path, key, text, cause):
    if text:
        (tmp_path / "x.pem").write_text(text)
    with pytest.raises(VtnError, match=f"{key} .*x.pem.*{cause}"):
        Tls(**{key: tmp_path / "x.pem"}).context()
