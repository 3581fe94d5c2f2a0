"""The words of a slide: the protocol's text, made to agree with its settings."""

from .settings import BlindSpotSettings, TextTable

_PATH_ENDS = {
    "space": "Then press Space to go on.",
    "round_trips": "Then it ends by itself.",
}
_VALIDATION_STIMULI = {
    "scaling": "a patterned oval, which is sometimes small and sometimes large",
    "heat_map": "a small rectangle, in a different place each time",
}


def slide_words(settings: BlindSpotSettings, name: str) -> str:
    words: str = _validation(settings) if name == "validation" else getattr(settings.text, name)
    if settings.rig.stereo and words == getattr(TextTable(), name):
        words = words.replace("your {other_eye} eye covered", "both eyes open")
        if not settings.rig.side_by_side:
            # An anaglyph has shades of grey only.
            words = words.replace("turns red", "turns dark")
    fields = {
        "eye": settings.eye,
        "other_eye": "left" if settings.eye == "right" else "right",
        "round_trips": settings.border.round_trips,
        "clicks": settings.border.clicks_per_path,
        "path_end": _PATH_ENDS[settings.border.advance],
    }
    # Not str.format: a lab's text may hold other braces.
    for field, value in fields.items():
        words = words.replace(f"{{{field}}}", str(value))
    return words.strip()


def _validation(settings: BlindSpotSettings) -> str:
    text, stimulus = settings.text, _VALIDATION_STIMULI.get(settings.validation.method)
    if text.validation is not None:
        return text.validation
    if not stimulus or text.trials != TextTable().trials:
        # The participant may not read English.
        return text.trials
    return (
        f"The last part shows {stimulus}.\n"
        "Look at the bull's-eye and press Space, and it will flash to the side.\n"
        "Then press the right arrow if you saw any of it, or the left arrow if you did not.\n\n"
        "Press Space to start."
    )
