"""A formula names the fields that it models. Any other, a future one too, rules it out unless it is at its default."""

from engine.spec.fields import Part

PRICES = ("holding_cost", "server_cost", "loss_cost")
QUEUE_BASICS = ("kind", "kendall", "k_counts", "arrivals", "arrival_rate", "service", "service_rate", "servers")


def other_fields(part: Part, *modelled: str) -> list[str]:
    return [
        field.alias or name
        for name, field in type(part).model_fields.items()
        if name not in modelled and getattr(part, name) != field.get_default(call_default_factory=True)
    ]


def uses_only(part: Part, *modelled: str) -> bool:
    return not other_fields(part, *modelled)
