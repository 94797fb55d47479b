import os

import pytest


@pytest.fixture(autouse=True)
def _only_when_asked():
    if not os.environ.get("TSEMD_NEEDS_SAM2"):
        pytest.skip("it runs SAM 2, which takes the extra 'sam2' and a download; set TSEMD_NEEDS_SAM2=1")
