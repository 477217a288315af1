"""A sparse matrix, as `scipy.sparse.save_npz` writes it."""

from scipy import sparse

from lbh_spark.config.reading import ReadOptions
from lbh_spark.errors import InputError
from lbh_spark.io.read.files import File
from lbh_spark.io.read.objects import read_sparse
from lbh_spark.io.read.rows.edges import Edges


def read_npz(file: File, options: ReadOptions) -> Edges:
    with file.open_raw() as stream:
        try:
            matrix = sparse.load_npz(stream)
            if hasattr(matrix, "check_format"):  # or bad indices would be followed
                matrix.check_format()
        except OSError:
            raise
        except Exception as error:  # NumPy, scipy and zipfile have no one class for damage
            raise InputError(
                f"{file.path} is no sparse matrix of scipy.sparse.save_npz: {error}"
            ) from None
    return read_sparse(matrix, file.path, options)
