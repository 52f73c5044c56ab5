// The stand-in's settings and state, shared by its three parts: driver.c, module.c and launch.c.
#pragma once
#include <stddef.h>

#include "thread.h"

// Each is set as NAME=NUMBER in CUDA_DOUBLE, or through cuda_double_configure. CUDA_VISIBLE_DEVICES is obeyed too.
#define SETTINGS(X)                                                                                          \
  X(cards, 1)            /* how many there are */                                                            \
  X(sm, 80)              /* their compute capability */                                                      \
  X(multiprocessors, 2)  /* of each card */                                                                  \
  X(registers, 255)      /* that a thread of any kernel takes */                                             \
  X(total_kb, 1 << 22)   /* each card's memory */                                                            \
  X(free_kb, 1 << 22)    /* what other programs leave of it */                                               \
  X(taken_kb, 0)         /* what they take of that without cuMemGetInfo showing it, as if just afterwards */ \
  X(driver, 12080)       /* the version of CUDA that the driver is for */                                    \
  X(newest_ptx, 87)      /* the last version of PTX that it takes */                                         \
  X(barriers, 1)         /* 0 to refuse a kernel that has any */                                             \
  X(init, 0)             /* the result of cuInit */                                                          \
  X(fault_at, 0)         /* a card's launch that fails, from 1 */                                            \
  X(fault_card, 0)       /* the card on which it does, from 0 */                                             \
  X(fault, 700)          /* the error that it leaves */                                                      \
  X(pause_ms, 0)         /* added to the time of each launch */                                              \
  X(order, 0)            /* of groups, and of threads between barriers: 0 up, 1 down, more to shuffle */

#define FIELD(name, value) long name;
typedef struct {
  SETTINGS(FIELD)
} Settings;

// The values of CUresult that the stand-in gives.
enum {
  SUCCESS = 0,
  INVALID_VALUE = 1,
  OUT_OF_MEMORY = 2,
  NOT_INITIALIZED = 3,
  NO_DEVICE = 100,
  INVALID_DEVICE = 101,
  INVALID_CONTEXT = 201,
  INVALID_PTX = 218,
  UNSUPPORTED_PTX_VERSION = 222,
  INVALID_HANDLE = 400,
  NOT_FOUND = 500,
  ILLEGAL_ADDRESS = 700,
  LAUNCH_OUT_OF_RESOURCES = 701,
  MISALIGNED_ADDRESS = 716,
  LAUNCH_FAILED = 719,
};

enum { REGISTERS_IN_MULTIPROCESSOR = 65536, THREADS_IN_MULTIPROCESSOR = 2048, LARGEST_GROUP = 1024, WARP = 32 };

// Memory that nothing has written reads as NaN, or as a large index.
enum { GARBAGE = 0xFF };

// One thread uses a context at a time. After a fault in a kernel, every call in that context gives its error.
typedef struct {
  int card, error;
  long launches;
  Region regions[REGIONS];
} Context;

// A module, and its one function.
typedef struct {
  Context *context;
  const Kernel *kernel;
} Module;

extern Settings settings;
extern _Thread_local Context *current;

// The threads that a multiprocessor has registers for.
int resident_threads(void);

#define NEED_CONTEXT \
  if (!current || current->error) return current ? current->error : INVALID_CONTEXT
