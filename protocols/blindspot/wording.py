"""The text of an instruction screen: the protocol's own, made to agree with its settings."""

from .settings import BlindSpotSettings, TextTable

# What `{path_end}` becomes, by `border.advance`.
_PATH_ENDS = {
    "space": "Then press Space to go on.",
    "round_trips": "Then it ends by itself.",
}
_VALIDATION_STIMULI = {
    "scaling": "a patterned oval, which is sometimes small and sometimes large",
    "heat_map": "a small rectangle, in a different place each time",
}


def instruction_text(settings: BlindSpotSettings, name: str) -> str:
    """Return the text under that key of `[text]`, with placeholders such as `{eye}` filled in."""
    text: str = _validation_text(settings) if name == "validation" else getattr(settings.text, name)
    is_default = text == getattr(TextTable(), name)
    if settings.rig.stereo and is_default:
        text = text.replace("your {other_eye} eye covered", "both eyes open")
        if not settings.rig.side_by_side:
            # An anaglyph has shades of grey only.
            text = text.replace("turns red", "turns dark")
    placeholders = {
        "{eye}": settings.eye,
        "{other_eye}": "left" if settings.eye == "right" else "right",
        "{round_trips}": settings.border.round_trips,
        "{clicks}": settings.border.clicks_per_path,
        "{path_end}": _PATH_ENDS[settings.border.advance],
    }
    # Not str.format: a lab's text may hold other braces.
    for placeholder, value in placeholders.items():
        text = text.replace(placeholder, str(value))
    return text.strip()


def _validation_text(settings: BlindSpotSettings) -> str:
    """Return the lab's own instructions for validation, or else ours for its stimulus."""
    texts = settings.text
    if texts.validation is not None:
        return texts.validation
    stimulus = _VALIDATION_STIMULI.get(settings.validation.method)
    # If the lab has its own text for the trials, the participant may not read English.
    if not stimulus or texts.trials != TextTable().trials:
        return texts.trials
    return (
        f"The last part shows {stimulus}.\n"
        "Look at the bull's-eye and press Space, and it will flash to the side.\n"
        "Then press the right arrow if you saw any of it, or the left arrow if you did not.\n\n"
        "Press Space to start."
    )
