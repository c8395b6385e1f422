/* Preloaded into a run, this shifts the wall clock that its processes see, and no other clock.
 * The shift is a count of nanoseconds in the file $CLOCK_STEP_FILE, which may change at any time. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

#define BILLION 1000000000LL
#define REAL(name) static __typeof__(name) *real; if (!real) real = dlsym(RTLD_NEXT, #name)

static volatile int64_t none, *step_ns = &none;

__attribute__((constructor)) static void map_step(void) {
  int file = open(getenv("CLOCK_STEP_FILE"), O_RDONLY);
  step_ns = mmap(NULL, sizeof *step_ns, PROT_READ, MAP_SHARED, file, 0);
  if (step_ns == MAP_FAILED) abort();
  close(file);
}

/* A time that counts from the boot is decades smaller, and stays as it is. */
static struct timespec shifted(const struct timespec *time, int sign) {
  if (time->tv_sec < BILLION || time->tv_sec > 4 * BILLION) return *time;
  int64_t ns = time->tv_sec * BILLION + time->tv_nsec + sign * *step_ns;
  return (struct timespec){ns / BILLION, ns % BILLION};
}

int clock_gettime(clockid_t clock, struct timespec *now) {
  REAL(clock_gettime);
  int error = real(clock, now);
  if (!error && (clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE)) *now = shifted(now, 1);
  return error;
}

int gettimeofday(struct timeval *now, void *zone) {
  struct timespec exact;
  clock_gettime(CLOCK_REALTIME, &exact);
  *now = (struct timeval){exact.tv_sec, exact.tv_nsec / 1000};
  return 0;
}

/* The kernel knows of no step, so deadlines are shifted back for it. */
#define WAIT(name, parameters, ...)                 \
  int name parameters {                             \
    REAL(name);                                     \
    struct timespec unshifted = shifted(until, -1); \
    return real(__VA_ARGS__, &unshifted);           \
  }
WAIT(pthread_cond_timedwait, (pthread_cond_t *c, pthread_mutex_t *m, const struct timespec *until), c, m)
WAIT(pthread_mutex_timedlock, (pthread_mutex_t *m, const struct timespec *until), m)
WAIT(sem_timedwait, (sem_t *s, const struct timespec *until), s)
