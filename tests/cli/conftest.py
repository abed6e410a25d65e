import pytest

from rigctl.cli import main
from tests.support import strict_json


@pytest.fixture
def rigctl(capsys):
    """Returns the JSON document and the text, or the error if `code` is 2."""

    def run(*words, code=0):
        results = []
        for flags in (["--json"], []):
            assert main([*map(str, words), *flags]) == code, capsys.readouterr().err
            results.append(capsys.readouterr())
        return results[1].err if code else (strict_json(results[0].out), results[1].out)

    return run
