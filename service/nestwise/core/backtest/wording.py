"""A backtest in plain words, the same for the command, the sync and the dashboard."""

from nestwise.core.backtest.rankers import REFUND_DAYS
from nestwise.core.backtest.result import RIVALS, Backtest, Range
from nestwise.core.backtest.weighing import ATTENTIONS

_NOTABLE_SHARE = 0.05
_SORTED_BY = {
    None: "Your pages may have favoured your best sellers or your top earners, or followed your own ranking. "
    "Say how they were sorted, and the range narrows.",
    "best-sellers": "Your pages showed the best sellers first, which sold more for it.",
    "revenue": "Your pages showed the top earners first, which sold more for it.",
    "own": "Your pages followed your own ranking, whose leaders sold more for it.",
    "other": "Your pages were sorted without regard to sales.",
}


def summary(result: Backtest) -> list[str]:
    if result.too_little:
        return [f"There is too little history for a figure. {result.too_little}", *_left_out(result)]
    gains = {rival: gain for rival, gain in result.gain.items() if gain}
    return [
        f"Nestwise replayed {result.orders:,} orders, from {result.first_day} to {result.last_day}.",
        *(_verdict(RIVALS[rival], gain) for rival, gain in gains.items()),
        "This is no measurement. It rests on assumptions, above all that your customers notice the top of a "
        "page more than the rest. Only a holdout measures the gain.",
        *_proof(result, "own" if "own" in gains else "revenue"),
        *_left_out(result),
    ]


def assumptions(result: Backtest) -> list[str]:
    weak, strong = ATTENTIONS[0], ATTENTIONS[-1]
    return [
        "Your customers notice the top of a page most: the tenth product gets "
        f"{10**-strong.decay:.0%} to {10**-weak.decay:.0%} of the attention that the first does. "
        "Orders cannot show this. If your customers always see the whole page, no ranking gains anything.",
        f"{strong.search:.0%} to {weak.search:.0%} of sales come by search or a link, whatever the ranking.",
        "Products on one page take anything from none to most of their extra sales from each other.",
        _SORTED_BY[result.sorted_by],
        "Every category and collection is a page that lists all of its products, at today's prices and "
        "without your rules. A product that suddenly stopped selling was sold out.",
        f"Each day is ranked from the days before it, and a refund is known after {REFUND_DAYS} days.",
        "The range covers all of these cases, and chance as well.",
    ]


def in_percent(change: Range) -> str:
    return f"{_signed(change.estimate)} (from {_signed(change.low)} to {_signed(change.high)})"


def _signed(change: float) -> str:
    return f"{change:+.1%}" if round(change, 3) else "0.0%"


def _span(days: int) -> str:
    if days > 100 * 365:
        return "more than a century"
    for unit, length in (("years", 365.25), ("months", 30.4), ("weeks", 7)):
        if days >= 2 * length:
            return f"about {days / length:.0f} {unit}"
    return "about 2 weeks"  # a shorter one would hang on a few days


def _verdict(rival: str, gain: Range) -> str:
    verdict = "a likely gain" if gain.low > 0 else "a likely loss" if gain.high < 0 else "too close to call"
    return f"Against {rival}, revenue changes by {in_percent(gain)}: {verdict}."


def _proof(result: Backtest, rival: str) -> list[str]:
    if not (days := result.holdout_days[rival]):
        return [f"Against {RIVALS[rival]} there is no gain for a holdout to prove."]
    return [
        f"At this shop's pace, a holdout would need {_span(days)} to prove the gain over {RIVALS[rival]}."
    ]


def _left_out(result: Backtest) -> list[str]:
    if result.unknown_share < _NOTABLE_SHARE:
        return []
    return [
        f"{result.unknown_share:.0%} of the order lines name no product in the catalog, and were left out."
    ]
