"""tell one node's or one community's story, from the results of several nights"""

import argparse

from lbh_spark.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s DIR... (--node NAME | --community ID)"
    parser.add_argument(
        "results", metavar="DIR", nargs="+", help="output folders of lbh detect, in any order"
    )
    subject = parser.add_mutually_exclusive_group(required=True)
    subject.add_argument("--node", metavar="NAME", help="the node, as communities.txt spells it")
    subject.add_argument("--community", metavar="ID", type=int, help="the community's id")


def execute(parsed: argparse.Namespace) -> None:
    from lbh_spark.io.results.history import describe_community, describe_node
    from lbh_spark.io.results.loader import open_result
    from lbh_spark.io.storage.sessions import session_for_files

    stories: dict[int, tuple[str, str, str | None]] = {}
    with session_for_files(*parsed.results) as spark:
        for folder in dict.fromkeys(parsed.results):
            tables, run = open_result(folder, spark)
            if parsed.node is None:
                story = describe_community(tables, parsed.community)
            else:
                story = describe_node(tables, parsed.node)
            # Results of older releases have no number. They come first, in the order given.
            number = run.get("number", len(stories) - len(parsed.results))
            if number in stories:
                raise InputError(
                    f"{stories[number][0]} and {folder} are both run {number}; give the results of "
                    "one series, in which each is the --previous of the next"
                )
            stories[number] = (folder, run.get("time") or "", story)
    if not any(story for _, _, story in stories.values()):
        subject = "community" if parsed.node is None else "member"
        name = parsed.community if parsed.node is None else repr(parsed.node)
        raise InputError(f"none of these results has a {subject} {name}")
    absent = "does not exist" if parsed.node is None else "in no community"
    for number, (folder, time, story) in sorted(stories.items()):
        title = f"run {number}" if number > 0 else folder
        print(f"{title}{f', {time}' if time else ''}: {story or absent}")
