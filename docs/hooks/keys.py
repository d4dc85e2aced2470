"""A Griffe extension that leaves the keys of operators, shapes and loads out of their members.

The docstring of each such class describes its keys under Parameters. Their declarations,
`name: Key[...] = key(...)`, are meant for the parser and for type checkers.
"""

import griffe


class HideKeys(griffe.Extension):
    def on_class_members(self, *, cls: griffe.Class, **_: object) -> None:
        for name, member in list(cls.members.items()):
            if isinstance(member, griffe.Attribute) and str(member.value).startswith("key("):
                cls.del_member(name)
