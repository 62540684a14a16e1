"""Steady-state figures at once."""

from fastapi import APIRouter

router = APIRouter(tags=["estimates"])
