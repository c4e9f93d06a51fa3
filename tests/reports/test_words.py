from fleetrel.base.grammar import join_words
from fleetrel.reports.words import shorten


def test_long_names_that_differ_at_the_end_still_differ_when_shortened():
    first, second = (shorten("x" * 200 + end) for end in "ab")
    assert first != second
    assert len(first) == 48


def test_a_name_cannot_turn_the_rest_of_a_sentence_around_or_colour_a_terminal():
    assert shorten("a\u202eb\x1b[31m") == "a b [31m"


def test_a_long_list_says_how_many_it_leaves_out():
    assert join_words("abcdefg", most=4) == "a, b, c and 4 more"
