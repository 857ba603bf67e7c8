import os

import pytest

from nestwise.config import load_config
from nestwise.core.errors import InvalidInput


@pytest.fixture(autouse=True)
def no_variables(monkeypatch):
    for name in [name for name in os.environ if name.startswith("NESTWISE_")]:
        monkeypatch.delenv(name)


def test_what_kubernetes_sets_for_a_service_named_nestwise_is_ignored(monkeypatch):
    plain = load_config()
    for name in ("NESTWISE_PORT", "NESTWISE_PORT_80_TCP", "NESTWISE_DB_PORT"):
        monkeypatch.setenv(name, "tcp://127.0.0.1:80")
    monkeypatch.setenv("NESTWISE_SERVICE_PORT", "80")
    assert load_config() == plain
    assert load_config(port=9000).port == 9000
    monkeypatch.setenv("NESTWISE_PORT", "eighty")
    with pytest.raises(InvalidInput, match="NESTWISE_PORT"):
        load_config()


def test_commands_call_with_the_first_admin_key(tmp_path):
    file = tmp_path / "keys"
    file.write_bytes(b"\xef\xbb\xbf\r\nfiled\r\nnext\r\n")
    assert load_config(storefront_key="shop").client_key() is None
    assert load_config(admin_key_file=file).client_key() == "filed"
    assert load_config(admin_key=" first, second", admin_key_file=file).client_key() == "first"
