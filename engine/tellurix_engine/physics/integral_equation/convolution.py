"""Apply the laterally invariant Green's operator by FFTs along x and y."""

import numpy as np
import scipy

from tellurix_engine.conventions import AnyArray
from tellurix_engine.physics.integral_equation.grid import Grid, X, Y


class Convolution:
    """The Green's operator. A quarter of its spectrum is stored; the rest follows by symmetry."""

    def __init__(self, grid: Grid, kernel: AnyArray, functions: list[int] | None = None) -> None:
        """`functions` restricts it to those indices in `grid.functions`."""
        chosen = [grid.functions[k] for k in functions or range(len(grid.functions))]
        if functions:
            kernel = kernel.take(functions, axis=2).take(functions, axis=4)
        self._padded, self.kernel, size = grid.padded, kernel, len(chosen) * grid.shape[3]
        self._matrices = kernel.reshape(*kernel.shape[:2], size, size)
        self._odd = {
            axis: [k for k, function in enumerate(chosen) if function == (axis, 0)]
            for axis in (X, Y)
        }

    def __call__(self, currents: AnyArray) -> AnyArray:
        """Return the fields of currents, both as [y][x][function][z][source]."""
        rows, columns = currents.shape[:2]
        waves = scipy.fft.fft(
            scipy.fft.fft(currents, self._padded[1], 1), self._padded[0], 0, overwrite_x=True
        )
        half_y, half_x = (length // 2 for length in self._padded)
        along_y = (np.s_[: half_y + 1], np.s_[:]), (np.s_[half_y + 1 :], np.s_[-2:0:-1])
        along_x = (np.s_[: half_x + 1], np.s_[:]), (np.s_[half_x + 1 :], np.s_[-2:0:-1])
        answer = np.empty_like(waves)
        self._mirror(waves)
        flat, out = (a.reshape(*self._padded, -1, currents.shape[-1]) for a in (waves, answer))
        for y, from_y in along_y:
            for x, from_x in along_x:
                np.matmul(self._matrices[from_y, from_x], flat[y, x], out=out[y, x])
        self._mirror(answer)
        answer = scipy.fft.ifft(answer, axis=0, overwrite_x=True)[:rows]
        return np.asarray(scipy.fft.ifft(answer, axis=1, overwrite_x=True)[:, :columns])

    def _mirror(self, waves: AnyArray) -> None:
        for function in self._odd[Y]:
            waves[self._padded[0] // 2 + 1 :, :, function] *= -1
        for function in self._odd[X]:
            waves[:, self._padded[1] // 2 + 1 :, function] *= -1
