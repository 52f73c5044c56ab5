// Loads PTX, which translate.py turns into a shared library, and tells what its kernel needs.
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "card.h"

enum { ERROR_LOG = 5, ERROR_LOG_SIZE = 6, LONGEST_LINE = 4096 };

static long number_after(const char *text, const char *label) {
  const char *found = strstr(text, label);
  return found ? (long)(10 * atof(found + strlen(label)) + 0.5) : -1;
}

// Gives the path of the library in line, or else the translator's complaint.
static int translate(const char *ptx, char line[LONGEST_LINE]) {
  char path[] = BUILT "/module-XXXXXX";
  FILE *file = fdopen(mkstemp(path), "w");
  if (!file) return 0;
  fputs(ptx, file);
  fclose(file);
  snprintf(line, LONGEST_LINE, "python3 -B '" SOURCE "/translate.py' '%s'", path);
  FILE *translator = popen(line, "r");
  if (!fgets(line, LONGEST_LINE, translator)) line[0] = 0;
  pclose(translator);
  unlink(path);
  line[strcspn(line, "\n")] = 0;
  return line[0] == '/';
}

int cuModuleLoadDataEx(Module **module, const char *ptx, unsigned count, const int *options, void **values) {
  NEED_CONTEXT;
  char line[LONGEST_LINE] = "", *log = NULL;
  size_t log_size = 0;
  for (unsigned i = 0; i < count; i++) {
    if (options[i] == ERROR_LOG) log = values[i];
    if (options[i] == ERROR_LOG_SIZE) log_size = (size_t)values[i];
  }

  if (number_after(ptx, ".version ") > settings.newest_ptx) return UNSUPPORTED_PTX_VERSION;
  void *library = NULL;
  if (number_after(ptx, ".target sm_") > 10 * settings.sm) {
    strcpy(line, "the PTX is for a later architecture than the card's");
  } else if (!settings.barriers && strstr(ptx, "bar.sync")) {
    strcpy(line, "the PTX has a barrier");
  } else if (translate(ptx, line) && !(library = dlopen(line, RTLD_NOW))) {
    snprintf(line, sizeof line, "%s", dlerror());
  }
  if (!library) {
    if (log) snprintf(log, log_size, "%s", line);
    return INVALID_PTX;
  }

  *module = malloc(sizeof(Module));
  **module = (Module){current, dlsym(library, "kernel")};
  return SUCCESS;
}

int cuModuleGetFunction(Module **function, Module *module, const char *name) {
  NEED_CONTEXT;
  *function = module;
  return strcmp(name, module->kernel->name) == 0 ? SUCCESS : NOT_FOUND;
}

int cuFuncGetAttribute(int *value, int attribute, Module *function) {
  NEED_CONTEXT;
  switch (attribute) {
    case 1: *value = function->kernel->shared_bytes; return SUCCESS;
    case 3: *value = function->kernel->local_bytes; return SUCCESS;
    case 4: *value = settings.registers; return SUCCESS;
    default: return INVALID_VALUE;
  }
}

// Registers are given to whole warps, eight at a time for each thread.
int resident_threads(void) {
  int threads = REGISTERS_IN_MULTIPROCESSOR / ((settings.registers + 7) / 8 * 8) / WARP * WARP;
  return threads < THREADS_IN_MULTIPROCESSOR ? threads : THREADS_IN_MULTIPROCESSOR;
}

int cuOccupancyMaxPotentialBlockSize(int *groups, int *size, Module *function, void *sizer, size_t shared, int limit) {
  NEED_CONTEXT;
  if (function->context != current || sizer || shared) return INVALID_VALUE;
  *size = limit > 0 && limit < LARGEST_GROUP ? limit : LARGEST_GROUP;
  if (*size > resident_threads()) *size = resident_threads();
  *groups = settings.multiprocessors * (resident_threads() / *size);
  return SUCCESS;
}
