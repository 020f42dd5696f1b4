"""A family that forgets a part fails at import, and not in a user's report."""

from dataclasses import replace

import pytest

from lassomagic.archive.tags import TAGS, by_name
from lassomagic.families import regress
from lassomagic.modeling.family import Tag


@pytest.mark.parametrize("part", ["presenters", "tags"])
def test_estimates_need_a_presenter_and_a_tag(part):
    with pytest.raises(TypeError, match="RegressionEstimates"):
        replace(regress.FAMILY, **{part: ()})


@pytest.mark.parametrize("tag", [Tag("Step", dict), Tag("Other", TAGS["Step"].kind)])
def test_a_tag_is_not_repeated(tag):
    with pytest.raises(TypeError, match="repeats"):
        by_name([*TAGS.values(), tag])
