"""Gives the reference the docstrings that `help()` shows, with their shared entries filled in."""

import pkgutil

import griffe


class LiveDocstrings(griffe.Extension):
    """Takes the docstrings of classes and methods from the imported package."""

    def on_instance(self, *, obj, **context):
        """Replace one docstring."""
        in_class = obj.is_function and obj.parent.is_class and not obj.parent.parent.is_function
        if obj.docstring and obj.path.startswith("ccl.") and (obj.is_class or in_class):
            obj.docstring.value = griffe.Docstring(pkgutil.resolve_name(obj.path).__doc__).value
