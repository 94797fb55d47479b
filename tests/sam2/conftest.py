import os

import pytest


@pytest.fixture(autouse=True)
def _only_when_asked():
    if not os.environ.get("TSEMD_NEEDS_SAM2"):
        pytest.skip("it runs SAM 2, which takes a download and the extra 'reference'; set TSEMD_NEEDS_SAM2=1")
