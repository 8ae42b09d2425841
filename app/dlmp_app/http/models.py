"""The base of what the API answers with."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field


class Answer(BaseModel):
    """Unlike a request's body, an answer may gain fields in a later release."""

    model_config = ConfigDict(frozen=True, from_attributes=True, use_attribute_docstrings=True)


def withheld() -> Any:
    """A field that is left out for those who may not see it."""
    return Field(default=None, exclude_if=lambda value: value is None)
