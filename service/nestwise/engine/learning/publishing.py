"""Asks the policy for the next offer, and puts it in the form that is stored."""

import logging

import numpy as np
import orjson

from nestwise.core.policies.base import Proposal, proposal_rng
from nestwise.core.policies.show_all import baseline_selection
from nestwise.core.shelf import Selection, Shelf
from nestwise.engine.learning.state import CatalogState
from nestwise.store.offers import Display, StoredNest, StoredOffer

# However patient the policy, new evidence is used within this time.
_LONGEST_WAIT_SECONDS = 3_600
_RETRY_SECONDS = 10

_log = logging.getLogger(__name__)


def when_due(state: CatalogState) -> float | None:
    """When the next offer should be published without being asked for."""
    progress = state.progress
    if not progress.unpublished or not state.catalog.settings.auto_refresh:
        return None
    if progress.policy_error:
        return progress.published_at + _RETRY_SECONDS
    return progress.published_at + (
        0 if progress.settled >= progress.patient_until else _LONGEST_WAIT_SECONDS
    )


def next_offer(state: CatalogState, last: Display | None, now: float, *, edited: bool) -> StoredOffer | None:
    """None if the policy failed and the last offer can stand as it is."""
    catalog, progress = state.catalog, state.progress
    progress.published_at = now
    state.statistics.update_evidence(progress, now, catalog.settings.half_life_days)
    try:
        proposal = state.policy.propose(proposal_rng(catalog.seed, state.statistics.evidence), state.memory)
        _check(proposal, state.shelf)
        state.memory = orjson.loads(orjson.dumps(proposal.memory))  # just as a restart would find it
    except Exception as error:
        _log.exception("policy_failed", extra={"catalog": catalog.name, "policy": catalog.settings.policy})
        progress.policy_error, progress.unpublished = repr(error)[:500], True
        progress.policy_errors += 1
        if not edited:
            return None
        offer = _what_remains(last, state.shelf)
    else:
        progress.policy_error, progress.unpublished = None, False
        progress.patient_until = progress.settled + proposal.patience
        offer = proposal.selection
    catalog.offer_id += 1
    settings = catalog.settings
    shown = _stored(state, offer)
    baseline = _stored(state, baseline_selection(state.shelf)) if settings.holdout else []
    return StoredOffer(
        catalog.offer_id, progress.epochs + 1, now, settings.window_seconds, settings.holdout, shown, baseline
    )


def _check(proposal: Proposal, shelf: Shelf) -> None:
    for nest, shown in zip(shelf, proposal.selection, strict=True):
        valid = np.unique(shown[(shown >= 0) & (shown < len(nest.listings))])
        if not nest.fewest <= len(valid) == len(shown) <= nest.most:
            raise ValueError(f"the proposal for nest {nest.name!r} breaks its limits")


def _what_remains(last: Display | None, shelf: Shelf) -> Selection:
    """The last good offer, less what has gone; the baseline where too little of it is left."""
    earlier = {nest.name: nest.item_ids() for nest in last.nests} if last else {}
    offer = []
    for nest, baseline in zip(shelf, baseline_selection(shelf), strict=True):
        places = {listing.item_id: place for place, listing in enumerate(nest.listings)}
        kept = [places[item] for item in earlier.get(nest.name, ()) if item in places][: nest.most]
        offer.append(np.array(kept, np.intp) if len(kept) >= max(nest.fewest, 1) else baseline)
    return tuple(offer)


def _stored(state: CatalogState, offer: Selection) -> list[StoredNest]:
    stored: dict[str, StoredNest] = {}
    for nest, shown in zip(state.shelf, offer, strict=True):
        members = np.sort(shown)
        listings = [nest.listings[place] for place in members.tolist()]
        order = None if np.array_equal(members, shown) else np.searchsorted(members, shown).tolist()
        stored[nest.name] = (
            nest.name,
            state.statistics.set_id(nest.name, listings) if listings else None,
            order,
        )
    return [stored[name] for name in state.nest_names]
