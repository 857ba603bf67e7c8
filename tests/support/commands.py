"""What the tests of the commands share."""

CSV = "id,nest,price\n007,Tea,4.50\n008,Tea,6\n"


def assert_mistake(result, named):
    assert result.returncode in (1, 2)
    assert named in result.stderr
    assert "Traceback" not in result.stderr
