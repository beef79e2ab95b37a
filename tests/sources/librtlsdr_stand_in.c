// A stand-in for librtlsdr, with one dongle that plays a cu8 file in a loop, at real time or slower.
//
// It is driven by files in $TEST_DONGLE: `samples` is played, `calls` gets a line for each call, and each of `timeout`
// and `burst` happens once when it appears. While `unplugged` exists the dongle is gone, while `busy` does another
// program has it, and while `mute` does it sends nothing. Where the real library would hang or crash, this one aborts.
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef struct {
    _Atomic uint32_t rate, frequency;
    _Atomic int ppm, gain, streaming, cancelled, closed, reset;
} dongle;

static const int GAINS[] = {0, 144, 297, 402, 496};

static const char *path(const char *name) {
    static _Thread_local char joined[4096];
    snprintf(joined, sizeof joined, "%s/%s", getenv("TEST_DONGLE"), name);
    return joined;
}
static int exists(const char *name) { return getenv("TEST_DONGLE") && access(path(name), F_OK) == 0; }
static int happens(const char *name) { return remove(path(name)) == 0; }

static int note(dongle *d, const char *name, long long value) {
    if (d->closed) abort();
    if (exists("unplugged")) return -4;
    FILE *calls = fopen(path("calls"), "a");
    fprintf(calls, "%s %lld\n", name, value);
    return fclose(calls);
}

uint32_t rtlsdr_get_device_count(void) { return exists("samples") && !exists("unplugged"); }
int rtlsdr_get_device_usb_strings(uint32_t index, char *maker, char *product, char *serial) {
    return strcpy(serial, "00000042"), 0;
}
int rtlsdr_open(dongle **d, uint32_t index) {
    if (index >= rtlsdr_get_device_count()) return -1;
    if (exists("busy")) return -6;
    return note(*d = calloc(1, sizeof(dongle)), "open", index);
}
int rtlsdr_close(dongle *d) {
    if (d->streaming) abort();
    note(d, "close", 0);
    return d->closed = 1, 0;
}
int rtlsdr_set_center_freq(dongle *d, uint32_t hz) {
    if (hz > 1766000000) return d->frequency = 0, -1;
    return note(d, "frequency", d->frequency = hz);
}
uint32_t rtlsdr_get_center_freq(dongle *d) { return d->frequency; }
int rtlsdr_set_sample_rate(dongle *d, uint32_t hz) { return hz > 3200000 ? -22 : note(d, "rate", d->rate = hz); }
uint32_t rtlsdr_get_sample_rate(dongle *d) { return d->rate; }
int rtlsdr_set_freq_correction(dongle *d, int ppm) { return ppm == d->ppm ? -2 : note(d, "ppm", d->ppm = ppm); }
int rtlsdr_get_tuner_type(dongle *d) { return 5; }
int rtlsdr_get_tuner_gains(dongle *d, int *gains) { return memcpy(gains, GAINS, sizeof GAINS), 5; }
int rtlsdr_set_tuner_gain(dongle *d, int tenths) { return note(d, "gain", d->gain = tenths); }
int rtlsdr_get_tuner_gain(dongle *d) { return d->gain; }
int rtlsdr_set_tuner_gain_mode(dongle *d, int manual) { return note(d, "manual", manual); }
int rtlsdr_set_bias_tee(dongle *d, int on) { return note(d, "biastee", on); }
int rtlsdr_set_testmode(dongle *d, int on) { return on ? -1 : 0; }
int rtlsdr_reset_buffer(dongle *d) { return d->reset = 1, 0; }
int rtlsdr_cancel_async(dongle *d) { return d->streaming ? (d->cancelled = 1, 0) : -2; }

int rtlsdr_read_async(dongle *d, void (*callback)(unsigned char *, uint32_t, void *), void *context, uint32_t count,
                      uint32_t length) {
    if (d->streaming || !d->reset || length % 512) abort();
    FILE *samples = fopen(path("samples"), "rb");
    unsigned char *buffer = malloc(length);
    d->cancelled = 0, d->streaming = 1;
    for (int turn = 0, rushed = 0; !d->cancelled && !exists("unplugged"); turn++) {
        const uint32_t size = turn % 3 ? length : 1 + turn * 7919u % length;  // short, and often ending between I and Q
        if (happens("timeout")) usleep(300000);
        if (happens("burst")) rushed = 600;
        if (rushed) rushed--;
        else usleep(size / 2 * 1e6 / d->rate);
        if (exists("mute")) continue;
        for (uint32_t done = 0; (done += fread(buffer + done, 1, size - done, samples)) < size;) rewind(samples);
        callback(buffer, size, context);
    }
    free(buffer), fclose(samples);
    d->streaming = 0;
    return 0;  // also after an unplug, which the real library treats as a cancellation
}

// pyrtlsdr binds these on import. Stock librtlsdr lacks the first, which -DSTOCK leaves out.
#ifndef STOCK
int rtlsdr_set_dithering(dongle *d, int on) { return 0; }
#endif
#define UNUSED(name) int rtlsdr_##name(void) { abort(); }
UNUSED(get_device_name) UNUSED(get_index_by_serial) UNUSED(get_freq_correction) UNUSED(set_agc_mode)
UNUSED(set_direct_sampling) UNUSED(set_gpio_output) UNUSED(set_gpio_input) UNUSED(set_gpio_bit) UNUSED(get_gpio_bit)
UNUSED(set_gpio_byte) UNUSED(get_gpio_byte) UNUSED(set_gpio_status) UNUSED(read_sync) UNUSED(wait_async)
UNUSED(set_xtal_freq) UNUSED(get_xtal_freq)
