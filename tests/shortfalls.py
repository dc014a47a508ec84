"""Mark the cases that AutoES falls short on. docs/accuracy.md lists the kinds."""

import pytest


def short(*values, reason):
    """Parameters of a test that must fail, so that a later gain shows."""
    return pytest.param(*values, marks=pytest.mark.xfail(reason=reason, strict=True))
