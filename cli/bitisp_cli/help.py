"""Help that names what each option takes, and not its Python type."""

from typing import Any

from typer.core import TyperArgument, TyperCommand, TyperGroup


class _WithoutTypes:
    def get_params(self, ctx: Any) -> list[Any]:
        """A flag and an argument need no word beside their names, and a range is told if missed."""
        parameters = super().get_params(ctx)  # type: ignore[misc]
        for parameter in parameters:
            parameter._get_number_range_help_str = lambda: None
            if isinstance(parameter, TyperArgument) or parameter.is_flag:
                parameter.display_type_rich = lambda ctx: None
        return parameters


class Group(_WithoutTypes, TyperGroup):
    pass


class Command(_WithoutTypes, TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        pieces = ["[OPTIONS]"]
        for argument in self.params:
            if isinstance(argument, TyperArgument) and not argument.hidden:
                name = f"{argument.metavar}{'...' * (argument.nargs != 1)}"
                pieces.append(name if argument.required else f"[{name}]")
        return pieces
