"""Short ways into the product for tests."""

from rockcast.cli.config import configure
from rockcast.cli.main import main
from rockcast.cli.words import split
from rockcast.workflow.job import open_study


def study_for(field, *overrides):
    """A study that writes nothing. `field` is a field file or None."""
    words = [*([f"field={field}"] if field else []), *overrides]
    return open_study(configure(*split(words)[1]))


def fit(study):
    return study.fit(study.config["method"])


def rockcast(*words):
    """Run a command line in this process and return its exit status."""
    return main([str(word) for word in words])
