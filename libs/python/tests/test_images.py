import h5py
import nibabel
import numpy as np
import pytest

import fornix


def test_a_volume_has_its_grid_and_the_names_of_its_maps(kinds):
    stored = fornix.open(kinds).read_image("volume", "01,wm")
    assert isinstance(stored.image, nibabel.Nifti1Image)
    assert (stored.maps, stored.space) == (["left seed", "right seed"], "MNI")
    np.testing.assert_array_equal(stored.image.affine[:3], [[2, 0, 0, -3], [0, 2, 0, 1], [0, 0, 4, 8]])
    np.testing.assert_array_equal(stored.image.get_fdata()[..., 1], np.arange(250, 262).reshape((3, 2, 2), order="F"))


def test_a_series_has_no_maps_and_trials_have_annotations(kinds):
    store = fornix.open(kinds)
    assert [(each.maps, each.image.dataobj[0, 0, 0, 0]) for each in store.read_images("scan", "01")] == [
        (None, 100),
        (None, 200),
    ]
    betas = store.read_image("betas", {"subject": "0é"})
    assert (betas.maps, betas.annotations["onset"]) == (["0", "1"], [0.5, 300])


def test_surfaces_are_cifti_or_a_pair_of_giftis(kinds):
    store = fornix.open(kinds)
    cifti = store.read_image("cifti", "01,rest")
    assert list(cifti.image.header.get_axis(0).name) == cifti.maps == ["m0", "m1"]
    assert cifti.image.get_fdata().tolist() == [[100, 101, 102, 103], [150, 151, 152, 153]]
    left, right = store.read_image("gifti", "01,rest").image
    assert (left.darrays[1].data.tolist(), right.darrays[1].data.tolist()) == ([150, 151], [152, 153])


def test_one_image_needs_one_element(kinds):
    with pytest.raises(fornix.NotFoundError, match="matches 2 elements"):
        fornix.open(kinds).read_image("volume", "01")


def test_a_changed_removed_or_unfetched_file_is_refused(kinds):
    store = fornix.open(kinds)
    first, second, third = (each.paths[-1] for each in store.read_images("gifti"))
    first.write_bytes(second.read_bytes())
    second.unlink()
    third.unlink()
    third.symlink_to("../.git/annex/objects/key")
    for element, message in {"01,rest": "has changed", "01,wm": "was removed", "0é": "datalad get"}.items():
        with pytest.raises(fornix.StoreError, match=message):
            store.read_image("gifti", element)


def test_changed_names_of_maps_are_refused(stores):
    with h5py.File(stores / "kinds.hdf5", "r+") as file:
        details = file["fornix/details"]
        details[:] = np.frombuffer(bytes(details[()]).replace(b"left seed", b"some seed"), np.uint8)
    with pytest.raises(fornix.DamagedError):
        fornix.open(stores / "kinds.hdf5").read_images("volume")


def test_images_are_found_beside_the_target_of_a_link(kinds, tmp_path):
    (tmp_path / "link").symlink_to(kinds)
    assert len(list(fornix.open(tmp_path / "link").read_images("volume"))) == 3
