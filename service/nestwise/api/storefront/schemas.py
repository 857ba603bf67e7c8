"""What a storefront asks for, and what it gets."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, WithJsonSchema

from nestwise.api.http.validation import CatalogName, Id, NotBoolean, OptionalId
from nestwise.core.errors import Advice
from nestwise.core.limits import MAX_BATCH, MAX_CANDIDATES, MAX_NESTS

DEFAULT_CATALOG = "default"
_OFFER = (
    "An earlier answer's token, for the same ranking. If it is unknown or has expired, the present one. "
    "A visit keeps its own ranking, and needs none."
)

# Any text, since none may be dropped.
Candidate = Annotated[str, Field(coerce_numbers_to_str=True), WithJsonSchema({"type": ["string", "integer"]})]
Nests = Annotated[list[Id], Field(max_length=MAX_NESTS)]


def examples(*bodies: dict[str, Any]) -> ConfigDict:
    return ConfigDict(json_schema_extra={"examples": list(bodies)})


class CatalogNamed(BaseModel):
    catalog: CatalogName = DEFAULT_CATALOG


class AssortmentQuery(CatalogNamed):
    decision_id: OptionalId = Field(
        None, description="Your own id for the visit. Asking again is the same visit."
    )
    preview: bool = Field(False, description="Record nothing: for crawlers, prefetch and staff.")
    nest: Nests = Field([], description="Leave the other nests out of the answer.")


class AssortmentsRequest(CatalogNamed):
    model_config = examples({"catalog": "default", "count": 100})

    count: Annotated[int, Field(ge=1, le=MAX_BATCH), NotBoolean]
    nests: Nests | None = Field(None, description="Leave the other nests out of the answer.")


class RankingQuery(CatalogNamed):
    collection: OptionalId = Field(
        None, description="A nest or a collection. If left out, the whole catalog."
    )
    offset: int = Field(0, ge=0)
    limit: int | None = Field(None, ge=0, description="If left out, all the rest.")
    decision_id: OptionalId = Field(None, description="Makes it a visit. If left out, nothing is recorded.")
    offer: str | None = Field(None, description=_OFFER)


class RankingRequest(CatalogNamed):
    model_config = examples({"items": ["cap", "boots"]})

    items: Annotated[list[Candidate], Field(max_length=MAX_CANDIDATES, fail_fast=True)] = Field(
        description="Ids or aliases."
    )
    collection: OptionalId = Field(None, description="The page that they are from: its rules apply too.")
    decision_id: OptionalId = Field(None, description="Makes it a visit. If left out, nothing is recorded.")
    offer: str | None = Field(None, description=_OFFER)


class RankedAnswer(BaseModel):
    catalog: str
    group: Literal["policy", "holdout"]
    until: datetime | None = Field(
        description="Under a holdout by time, when the published group may change."
    )
    offer: str = Field(description="A token that gives this ranking again for at least half an hour.")
    decision_id: str | None = None
    expires_at: datetime | None = None
    items: list[str] = Field(description="In display order.")


class RankingAnswer(RankedAnswer):
    collection: str | None
    total: int = Field(description="The collection's items in stock, on all pages.")


class NestShown(BaseModel):
    nest: str
    items: list[str] = Field(description="In display order.")


class OfferShown(BaseModel):
    epoch: int = Field(description="1 + the closed epochs that this offer was computed from.")
    group: Literal["policy", "holdout"]
    expires_at: datetime | None
    nests: list[NestShown]


class AssortmentAnswer(OfferShown):
    model_config = examples(
        {
            "decision_id": "visit-1",
            "catalog": "default",
            "epoch": 12,
            "group": "policy",
            "expires_at": "2027-01-15T09:30:00.000Z",
            "nests": [{"nest": "Shoes", "items": ["boots", "clogs"]}, {"nest": "Hats", "items": ["cap"]}],
        }
    )

    decision_id: str | None
    catalog: str


class BatchOffer(OfferShown):
    decision_ids: list[str]


class AssortmentsAnswer(BaseModel):
    offers: list[BatchOffer]


class Error(BaseModel):
    code: str
    message: str
    advice: list[Advice] = Field([], description="Ways to send a refused file again.")


class ErrorAnswer(BaseModel):
    model_config = examples(
        {"error": {"code": "unknown_item", "message": "no line names an item of this catalog: 'x'"}}
    )

    error: Error
