"""What the terminal and the report say of a map and its safe zone, whatever the method."""

from ....engine.frame import Result

# A zone's rate of seeing counts as higher than was asked for only beyond this factor.
_RATE_TOLERANCE = 1.01


def map_headline(result: Result) -> str:
    """Return the sentences at the top of a map's report: its size and place, and the safe zone."""
    spot = result["blind_spot"]
    if not spot:
        return "This run gave no map, and so no safe zone."
    x_deg, y_deg = spot["center_deg"]
    border_is_open = result["adaptive"] and result["adaptive"]["open_border_deg"]
    measured = "blind area measured at least" if border_is_open else "blind spot measured"
    sentences = [
        f"The {result['eye']} eye's {measured} {_width_by_height(spot)}, "
        f"centred {abs(x_deg):.1f}° {'right' if x_deg > 0 else 'left'} of fixation "
        f"and {abs(y_deg):.1f}° {'above' if y_deg > 0 else 'below'} it."
    ]
    if has_safe_zone(result):
        sentences.append(f"The safe zone is {_width_by_height(result['safe_zone'])}.")
    else:
        sentences.append("It has no safe zone.")
    if result["warnings"]:
        sentences.append("Read the warnings first, and map again if in doubt.")
    return " ".join(sentences)


def has_safe_zone(result: Result) -> bool:
    """Return whether the run gave a map, and one that is large enough for a safe zone."""
    return bool(result["safe_zone"]) and result["safe_zone"]["width_deg"] > 0


def safe_zone_words(result: Result) -> str:
    """Say how often a stimulus that fills a map's safe zone will be seen."""
    if not has_safe_zone(result):
        return "This blind spot is too small for a safe zone."
    if result["adaptive"]:
        return _adaptive_zone_words(result)
    return _published_zone_words(result["safe_zone_seen"])


def unseen_percent(result: Result) -> str:
    """Return how often a stimulus that fills the safe zone goes unseen, such as "99%"."""
    return f"{round(100 * (1 - result['safe_zone_seen']['value']), 1):g}%"


def _adaptive_zone_words(result: Result) -> str:
    adaptive = result["adaptive"]
    wanted = adaptive["safe_probability"]
    shortfall = ""
    if result["safe_zone_seen"]["value"] > _RATE_TOLERANCE * (1 - wanted):
        shortfall = f", since no zone in this eye reaches {100 * wanted:g}%"
    shift_x_deg, shift_y_deg = adaptive["shift_sd_deg"]
    return (
        f"A stimulus that fills the safe zone should go unseen on {unseen_percent(result)} of "
        f"presentations in a later block{shortfall}. That allows for this border's softness, a "
        f"fixation error of {adaptive['fixation_sd_deg']:g} deg, and a shift between blocks of "
        f"{shift_x_deg:g} deg across and {shift_y_deg:g} deg up (all SDs)."
    )


def _published_zone_words(zone_seen: Result) -> str:
    rate = zone_seen["value"]
    percent = f"about {rate:.1%}" if rate >= 0.001 else "under 0.1%"
    words = (
        f"A stimulus that fills the safe zone should be seen on {percent} of presentations in a "
        "later block. That is a rough figure, as this method hardly measures how soft the border "
        "is."
    )
    if zone_seen["shrunk"]:
        words += " It is smaller than the paper's, which would leave this eye too little margin."
    return words


def _width_by_height(ellipse: Result) -> str:
    return f"{ellipse['width_deg']:.1f}° \u00d7 {ellipse['height_deg']:.1f}°"
