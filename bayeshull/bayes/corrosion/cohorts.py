"""Sorting steel into the few kinds that corrode alike, so that a law is worked out once for each.

A **patch** is the faces that share a group, a space, a level in it and a history of coats. A **cohort** is the steel
whose two faces lie in the same two patches.
"""

from dataclasses import dataclass

import numpy as np

from bayeshull._utils.arrays import Indices


@dataclass(frozen=True, eq=False)
class Cohorts:
    """The `patch_` arrays describe each patch. `face_patch` is by (steel, face), `cohort_patches` by (cohort, face)."""

    patch_group: Indices
    patch_history: Indices
    patch_space: Indices
    patch_level: Indices
    face_patch: Indices
    cohort_patches: Indices
    steel_cohort: Indices

    @classmethod
    def of(cls, group: Indices, face_history: Indices, face_space: Indices, face_level: Indices) -> "Cohorts":
        """Sort steel by its group, and by the number of each face's history, space and level. Patches rise by group."""
        faces = np.stack(np.broadcast_arrays(group[:, None], face_history, face_space, face_level), axis=-1)
        patches, face_patch = np.unique(faces.reshape(-1, 4), axis=0, return_inverse=True)
        face_patch = face_patch.reshape(-1, 2)
        cohort_patches, steel_cohort = np.unique(np.sort(face_patch), axis=0, return_inverse=True)
        patch_group, patch_history, patch_space, patch_level = np.ascontiguousarray(patches.T)
        return cls(patch_group, patch_history, patch_space, patch_level, face_patch, cohort_patches, steel_cohort)

    @property
    def cohort_group(self) -> Indices:
        return self.patch_group[self.cohort_patches[:, 0]]
