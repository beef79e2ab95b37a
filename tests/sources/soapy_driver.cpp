// A SoapySDR driver that plays a ci16 file in a loop, in short reads and at real time or slower.
//
// Its arguments are `native` (CS8, CS16 or CS12), `agc`, `serial` and `key` (the driver's name for itself). The rest
// comes from files in $TEST_RADIO: `samples` is played, `calls` gets a line for each call, and each of `timeout`,
// `overflow`, `corruption` and `nan` happens once when it appears. While `unplugged` exists the radio is gone.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <chrono>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <stdexcept>
#include <thread>
#include <unistd.h>

using namespace SoapySDR;
using Clock = std::chrono::steady_clock;

static std::string path(const std::string &name) { return std::string(getenv("TEST_RADIO")) + "/" + name; }
static bool exists(const std::string &name) { return access(path(name).c_str(), F_OK) == 0; }
static bool happens(const std::string &name) { return std::remove(path(name).c_str()) == 0; }

template <typename... Words> static void note(const Words &...words) {
    std::ofstream calls(path("calls"), std::ios::app);
    calls.precision(12);
    ((calls << words << ' '), ...) << '\n';
}

static void receiveOnly(int direction, size_t channel) {
    if (direction != SOAPY_SDR_RX || channel != 0) std::abort();
    if (exists("unplugged")) throw std::runtime_error("the cable is out");
}

class Player : public Device {
    Kwargs args;
    std::vector<int16_t> values;
    std::string format;
    double rate = 1e6, frequency = 100e6;
    long long position = 0, startPosition = 0;
    Clock::time_point start;
    bool active = false;

  public:
    explicit Player(const Kwargs &given) : args(given) {
        std::ifstream file(path("samples"), std::ios::binary | std::ios::ate);
        values.resize(file.tellg() / 2);
        file.seekg(0).read(reinterpret_cast<char *>(values.data()), 2 * values.size());
        args.insert({{"native", "CS16"}, {"key", "player"}});
        note("make");
    }
    ~Player() override { note("unmake"); }
    std::string getDriverKey() const override { return args.at("key"); }

    std::vector<std::string> listAntennas(int, size_t) const override { return {"LNAL", "LNAW"}; }
    void setAntenna(int d, size_t c, const std::string &name) override { receiveOnly(d, c), note("antenna", name); }
    bool hasGainMode(int, size_t) const override { return args.count("agc"); }
    void setGainMode(int d, size_t c, bool automatic) override { receiveOnly(d, c), note("agc", automatic); }
    Range getGainRange(int, size_t) const override { return {-12, 60}; }
    void setGain(int d, size_t c, double gain) override { receiveOnly(d, c), note("gain", gain); }
    bool hasFrequencyCorrection(int, size_t) const override { return args.count("agc"); }
    void setFrequencyCorrection(int d, size_t c, double ppm) override { receiveOnly(d, c), note("ppm", ppm); }
    void writeSetting(const std::string &key, const std::string &value) override { note(key, value); }
    ArgInfoList getSettingInfo() const override {
        ArgInfoList settings(2);
        settings[0].key = "mode", settings[0].options = {"a", "b"}, settings[1].key = "biastee";
        return settings;
    }

    RangeList getFrequencyRange(int, size_t) const override { return {{70e6, 3e9}}; }
    void setFrequency(int d, size_t c, double wanted, const Kwargs &) override {
        receiveOnly(d, c);
        if (wanted > 3e9) throw std::runtime_error("the synthesiser does not lock");
        note("frequency", frequency = std::round(wanted / 5e3) * 5e3);
    }
    double getFrequency(int, size_t) const override { return frequency; }
    RangeList getSampleRateRange(int, size_t) const override { return {{1e6, 16e6}}; }
    void setSampleRate(int d, size_t c, double wanted) override {
        receiveOnly(d, c);
        if (active) throw std::runtime_error("the rate cannot change while streaming");
        note("rate", rate = std::round(wanted / 1e4) * 1e4);
    }
    double getSampleRate(int, size_t) const override { return rate; }
    RangeList getBandwidthRange(int, size_t) const override { return {{1.5e6, 1.5e6}, {2.5e6, 2.5e6}, {5e6, 5e6}}; }
    void setBandwidth(int d, size_t c, double width) override { receiveOnly(d, c), note("bandwidth", width); }

    std::string getNativeStreamFormat(int, size_t, double &fullScale) const override {
        const auto native = args.at("native");
        fullScale = native == "CS8" ? 128 : native == "CS12" ? 2048 : 32768;
        return native == "CS8" ? SOAPY_SDR_CS8 : SOAPY_SDR_CS16;
    }
    Stream *setupStream(int d, const std::string &wanted, const std::vector<size_t> &channels, const Kwargs &) override {
        receiveOnly(d, channels.at(0));
        note("setup", format = wanted);
        return reinterpret_cast<Stream *>(this);
    }
    int activateStream(Stream *, int flags, long long, size_t count) override {
        active = true, start = Clock::now(), startPosition = position;
        return flags || count ? SOAPY_SDR_NOT_SUPPORTED : 0;
    }
    int deactivateStream(Stream *, int, long long) override { return active = false, note("deactivate"), 0; }
    void closeStream(Stream *) override { note("close"); }

    int readStream(Stream *, void *const *buffers, size_t wanted, int &flags, long long &timeNs, long timeoutUs) override {
        if (!active) return SOAPY_SDR_STREAM_ERROR;
        receiveOnly(SOAPY_SDR_RX, 0);
        if (happens("timeout")) return std::this_thread::sleep_for(std::chrono::microseconds(timeoutUs)), SOAPY_SDR_TIMEOUT;
        if (happens("overflow")) return position += 12345, SOAPY_SDR_OVERFLOW;
        if (happens("corruption")) return position += 100, SOAPY_SDR_CORRUPTION;
        const size_t count = std::min<size_t>(wanted, 1 + position * 7919 % 2039);
        std::this_thread::sleep_until(start + std::chrono::duration<double>((position + count - startPosition) / rate));
        for (size_t n = 0; n < 2 * count; n++) {
            const int16_t value = values[(2 * position + n) % values.size()];
            if (format == SOAPY_SDR_CS8) static_cast<int8_t *>(buffers[0])[n] = value >> 8;
            else if (format == SOAPY_SDR_CS16) static_cast<int16_t *>(buffers[0])[n] = value;
            else static_cast<float *>(buffers[0])[n] = value / 32768.0f;
        }
        if (format == SOAPY_SDR_CF32 && happens("nan")) static_cast<float *>(buffers[0])[0] = NAN;
        flags = SOAPY_SDR_HAS_TIME, timeNs = std::llround(position / rate * 1e9);
        position += count;
        return count;
    }
};

static KwargsList find(const Kwargs &args) {
    KwargsList found;
    for (const std::string serial : {"A1", "B2"}) {
        const bool attached = getenv("TEST_RADIO") && !exists("unplugged") && (serial == "A1" || exists("second"));
        if (attached && (!args.count("serial") || args.at("serial") == serial))
            found.push_back({{"serial", serial}, {"label", "Player " + serial}});
    }
    return found;
}

static Device *make(const Kwargs &args) {
    if (find(args).empty()) throw std::runtime_error("no player is attached");
    return new Player(args);
}

static Registry registration("player", &find, &make, SOAPY_SDR_ABI_VERSION);
