//! NumPy's arrays as slices, and vectors as NumPy's arrays, with no copy either way.

use bytemuck::Pod;
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// A contiguous array of one dimension.
pub type Input<'py> = PyReadonlyArray1<'py, f64>;
pub type Output<'py> = Bound<'py, PyArray1<f64>>;

/// The numbers, grouped into items such as vectors.
pub fn items<'a, T: Pod>(array: &'a Input<'_>) -> PyResult<&'a [T]> {
    bytemuck::try_cast_slice(array.as_slice()?)
        .map_err(|fault| PyValueError::new_err(format!("cannot read the array: {fault}")))
}

pub fn optional_items<'a, T: Pod>(array: &'a Option<Input<'_>>) -> PyResult<Option<&'a [T]>> {
    array.as_ref().map(items).transpose()
}

/// The numbers of all the items, which must be made of `f64`.
pub fn flattened<T: Pod>(py: Python<'_>, items: Vec<T>) -> Output<'_> {
    PyArray1::from_vec(py, bytemuck::cast_vec(items))
}
