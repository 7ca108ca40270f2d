"""Notices that a later step may outdate, and so must be able to tell from the others."""

from enum import Enum, auto
from typing import Self


class Topic(Enum):
    ONE_SIDED_ENTRIES = auto()  # outdated once the lists are completed
    WRITTEN_PRIORITIES = auto()  # outdated once the priorities are drawn


class Notice(str):
    """A sentence for the user, which knows what it is about."""

    topic: Topic

    @classmethod
    def on(cls, topic: Topic, text: str) -> Self:
        notice = cls(text)
        notice.topic = topic
        return notice


def is_about(notice: str, topics: set[Topic]) -> bool:
    return isinstance(notice, Notice) and notice.topic in topics
