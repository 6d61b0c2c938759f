"""The figures of Cooney's paper on altruistic punishment, which `groupsel figure` recomputes."""

__all__: list[str] = []
