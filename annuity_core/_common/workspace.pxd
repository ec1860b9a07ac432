# Scratch memory, handed out in slices and freed all at once.
#
# Slices are normally cut from large blocks. The checked build allocates each by itself, so that the address sanitizer
# sees an overrun from one into the next.

from libc.stdlib cimport free, malloc
from libc.string cimport memset

from annuity_core._simd.lanes cimport SLACK

cdef extern from *:
    """
    #ifndef ANNUITIES_CHECKED
    #define ANNUITIES_CHECKED 0
    #endif
    """
    const bint ANNUITIES_CHECKED

cdef enum:
    LEAST_BLOCK = 1 << 11  # doubles

cdef struct Block:  # its doubles follow it
    Block* earlier
    double alignment

cdef struct Workspace:  # starts as all zeros
    Block* block
    Py_ssize_t used, size  # of the latest block
    bint failed  # once set, slices are NULL


cdef inline Workspace no_memory_yet() noexcept nogil:
    return Workspace(NULL, 0, 0, False)


cdef inline Py_ssize_t padded(Py_ssize_t count) noexcept nogil:
    """Room for `count` doubles and their slack, in whole cache lines."""
    return (count + SLACK + 7) // 8 * 8


cdef inline Py_ssize_t first_cache_line(const Block* block) noexcept nogil:
    return 0 if ANNUITIES_CHECKED else -<size_t>(block + 1) % 64 // sizeof(double)


cdef inline bint add_block(Workspace* workspace, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t size = count if ANNUITIES_CHECKED else max(count + 8, workspace.size, <Py_ssize_t>LEAST_BLOCK)
    cdef Block* block = <Block*>malloc(sizeof(Block) + size * sizeof(double))
    if not block:
        return False
    block.earlier = workspace.block
    workspace.block, workspace.used, workspace.size = block, first_cache_line(block), size
    return True


cdef inline void expect(Workspace* workspace, Py_ssize_t count) noexcept nogil:
    """Make room for slices of `count` doubles in all, which saves allocating for them one by one."""
    if not workspace.failed and (not workspace.block or workspace.used + count > workspace.size):
        workspace.failed = not add_block(workspace, count)


cdef inline double* take(Workspace* workspace, Py_ssize_t count) noexcept nogil:
    """`count` doubles that start on a cache line. Check `failed` before using them."""
    if ANNUITIES_CHECKED:
        workspace.used = workspace.size + 1
    expect(workspace, count)
    if workspace.failed:
        return NULL
    cdef double* start = <double*>(workspace.block + 1) + workspace.used
    workspace.used += (count + 7) // 8 * 8
    return start


cdef inline void* take_cleared(Workspace* workspace, size_t size) noexcept nogil:
    """`size` bytes of zeros."""
    cdef double* room = take(workspace, (size + 7) // 8)
    return memset(room, 0, size) if room else NULL


cdef inline void free_blocks(Block* block) noexcept nogil:
    cdef Block* earlier
    while block:
        earlier = block.earlier
        free(block)
        block = earlier


cdef inline void release(Workspace* workspace) noexcept nogil:
    free_blocks(workspace.block)
    workspace[0] = no_memory_yet()


cdef inline void rewind(Workspace* workspace) noexcept nogil:
    """Take back every slice, but keep the latest block for the next ones."""
    if ANNUITIES_CHECKED or workspace.failed or not workspace.block:
        release(workspace)
        return
    free_blocks(workspace.block.earlier)
    workspace.block.earlier, workspace.used = NULL, first_cache_line(workspace.block)
