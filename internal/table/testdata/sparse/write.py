"""Writes one made-up matrix in the forms that SciPy saves. Run it in this folder."""

import numpy as np
from scipy import io, sparse

M = np.array([[4, 0, -1, 0, 0, 0], [0, 3, 0, 0, 2, 0], [0, 0, 0, 0, 0, 0],
              [7, 0, 0, 5, 0, 0], [0, -2, 1, 0, 6, 0], [1, 0, 0, 0, 9, 0]], float)
v = np.array([1, 0, 0, 1, 1, 0], float)

np.savez_compressed("dense.npz", X=M, y=v)
np.save("vector.npy", v)
io.mmwrite("vector.mtx", v[:, None])
io.mmwrite("coordinate.mtx", sparse.coo_matrix(M))
io.mmwrite("array.mtx", M)
sparse.save_npz("csr.npz", sparse.csr_matrix(M), compressed=False)
sparse.save_npz("csc.npz", sparse.csc_matrix(M, dtype=np.float32))
sparse.save_npz("coo.npz", sparse.coo_matrix(M, dtype=np.int8))
sparse.save_npz("dia.npz", sparse.dia_matrix(M))
sparse.save_npz("bsr.npz", sparse.bsr_matrix(M, blocksize=(2, 3)))

coo, dia = sparse.coo_matrix(M), sparse.dia_matrix(M)
np.savez_compressed("coords.npz", format="coo", shape=M.shape, data=np.tile(coo.data / 2, 2)[::-1],
                    coords=np.asfortranarray(np.tile([coo.row, coo.col], 2)[:, ::-1], ">i8"))
np.savez_compressed("fortran.npz", format="dia", shape=M.shape, offsets=dia.offsets,
                    data=np.asfortranarray(dia.data))
