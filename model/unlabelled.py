"""A result before xarray has labelled it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Unlabelled:
    """The arguments of a Dataset. A sweep's worker can make these, and never import xarray.

    That import takes as long as fifty small ODEs.
    """

    data_vars: Mapping[str, object]
    coords: Mapping[str, object]
    attrs: Mapping[str, str]

    def assign_attrs(self, attrs: Mapping[str, str]) -> "Unlabelled":
        return replace(self, attrs={**self.attrs, **attrs})

    def labelled(self) -> "xr.Dataset":
        import xarray as xr

        return xr.Dataset(self.data_vars, self.coords, self.attrs)


def as_labelled(result: "xr.Dataset | Unlabelled") -> "xr.Dataset":
    return result.labelled() if isinstance(result, Unlabelled) else result
