// A SoapySDR radio with no hardware, "driver=standin", which UHD also reaches through uhd-soapysdr. Its keys:
//
//   room=FOLDER  shared by all radios. Transmitters append whole bursts to "air", which receivers follow. "calls" lists
//                what was asked of a radio. Creating "overflow" makes a receiver lose samples once.
//   kind=...     pluto: no clock, no sensors, and it ignores carriers above `ceiling`. lime: its ports and a lock sensor.
//                usrp, x410: a clock, timed bursts, inputs for a reference and a pulse, lock sensors and a GPIO bank.
//   clock=HZ     it makes only this rate and its whole fractions.
//   noise=RMS, filter=HZ (the widest), unplugged=1 (no reference and no pulse)
//
// A receiver keeps pace with the wall clock but loses nothing when it is read late, so no test depends on the load.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <complex>
#include <cstdio>
#include <fcntl.h>
#include <fstream>
#include <random>
#include <sys/stat.h>
#include <thread>
#include <unistd.h>

namespace {
using Names = std::vector<std::string>;
using Ns = long long;
using Samples = std::vector<std::complex<float>>;
using SoapySDR::Kwargs;
using SoapySDR::Stream;
using Text = const std::string &;

constexpr int TX = SOAPY_SDR_TX, RX = SOAPY_SDR_RX;
constexpr Ns SECOND = 1'000'000'000;
constexpr size_t PACKET = 2000, LOST_IN_OVERFLOW = 5000, NOISE_SAMPLES = 1 << 20;
constexpr float PATH_GAIN = 0.1f;

Ns wallNs() { return std::chrono::nanoseconds(std::chrono::system_clock::now().time_since_epoch()).count(); }

struct BurstHead {
  Ns atNs;
  double carrierHz;
  size_t count;
  bool timed, locked;
};

class StandIn : public SoapySDR::Device {
  Kwargs keys;
  const std::string room, kind;
  const bool usrp;
  const int air;
  struct {
    double rateHz = 1e6, bandwidthHz = 2e5, gainDb = 0;
    std::atomic<double> carrierHz{2.4e9};
    std::atomic<Ns> lockedAtNs{0};
    std::string antenna;
  } chain[2];
  std::string reference = "internal", pulse = "none";
  // The radio's time less the wall's. Radios that have had no pulse disagree.
  Ns clockNs = -wallNs() / SECOND * SECOND + getpid() * SECOND;

  BurstHead sending{}, hearing{};
  Samples sent, heard, noise;
  size_t writes = 0, heardUpTo = 0;
  off_t airAt = 0;
  Ns startNs = 0, taken = 0;
  std::mt19937 random{1};

  double key(Text name, double usual) const { return keys.count(name) ? std::stod(keys.at(name)) : usual; }
  Ns tickNs(Ns tick) const { return startNs + std::llround(tick * (1e9L / chain[RX].rateHz)); }
  template <class... Words> void note(const Words &...words) const {
    std::ofstream calls(room + "/calls", std::ios::app);
    ((calls << words << ' '), ...) << std::endl;
  }
  static const char *side(int way) { return way == TX ? "tx" : "rx"; }

  void takeBurstFromAir() {
    struct stat file;
    if (fstat(air, &file) || pread(air, &hearing, sizeof hearing, airAt) != sizeof hearing) return;
    const off_t bytes = hearing.count * sizeof heard[0], next = airAt + sizeof hearing + bytes;
    if (file.st_size < next) return;
    const auto &rx = chain[RX];
    const bool wide = std::min(rx.bandwidthHz, key("filter", 1e9)) >= rx.rateHz / 2;
    if (hearing.locked && hearing.atNs >= rx.lockedAtNs && hearing.carrierHz == rx.carrierHz && wide) {
      heard.resize(hearing.count);
      heard.resize(pread(air, heard.data(), bytes, next - bytes) / sizeof heard[0]);
      heardUpTo = 0;
    }
    airAt = next;
  }

public:
  explicit StandIn(const Kwargs &args)
      : keys(args), room(keys["room"]), kind(keys["kind"]), usrp(kind == "usrp" || kind == "x410"),
        air(open((room + "/air").c_str(), O_RDWR | O_CREAT | O_APPEND, 0600)), noise(NOISE_SAMPLES) {
    std::normal_distribution<float> normal(0, key("noise", 1e-4) / std::sqrt(2));
    for (auto &value : noise) value = {normal(random) + 0.01f, normal(random)};
  }

  size_t getNumChannels(int) const override { return 1; }
  Names listAntennas(int way, size_t) const override {
    if (kind == "lime") return way == TX ? Names{"NONE", "BAND1", "BAND2"} : Names{"NONE", "LNAH", "LNAL", "LNAW"};
    if (usrp) return way == TX ? Names{"CAL", "TX/RX"} : Names{"TX/RX", "RX2", "CAL"};
    return {way == TX ? "A" : "A_BALANCED"};
  }
  std::string getAntenna(int way, size_t) const override { return chain[way].antenna; }
  void setAntenna(int way, size_t, Text name) override { chain[way].antenna = name; }
  void setGainMode(int, size_t, bool automatic) override { note("agc", automatic); }
  Names listGains(int, size_t) const override { return {"amplifier"}; }
  SoapySDR::Range getGainRange(int, size_t, Text) const override { return {0, 60, 0.5}; }
  double getGain(int way, size_t, Text) const override { return chain[way].gainDb; }
  void setGain(int way, size_t, Text, double db) override { chain[way].gainDb = db; }
  SoapySDR::RangeList getBandwidthRange(int, size_t) const override { return {{2e5, 2e8}}; }
  double getBandwidth(int way, size_t) const override { return chain[way].bandwidthHz; }
  void setBandwidth(int way, size_t, double hz) override { chain[way].bandwidthHz = std::clamp(hz, 2e5, key("filter", 2e8)); }
  SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{1e5, 1e8}}; }
  double getSampleRate(int way, size_t) const override { return chain[way].rateHz; }
  void setSampleRate(int way, size_t, double hz) override { chain[way].rateHz = key("clock", hz) / std::round(key("clock", hz) / hz); }
  Names listFrequencies(int, size_t) const override { return {"RF"}; }
  SoapySDR::RangeList getFrequencyRange(int, size_t, Text) const override { return {{7e7, 6e9}}; }
  double getFrequency(int way, size_t, Text) const override { return chain[way].carrierHz; }
  void setFrequency(int way, size_t, Text, double hz, const Kwargs &) override {
    if (hz <= key("ceiling", 6e9)) chain[way].carrierHz = hz;
    // A lock that only a flowgraph that reads the sensor will wait for.
    chain[way].lockedAtNs = wallNs() + (usrp ? SECOND / 20 : SECOND / 500);
  }

  Names listSensors() const override { return usrp ? Names{"ref_locked"} : Names{}; }
  Names listSensors(int, size_t) const override { return kind == "pluto" ? Names{} : Names{"lo_locked"}; }
  SoapySDR::ArgInfo getSensorInfo(Text name) const override {
    SoapySDR::ArgInfo info;
    return info.key = info.name = name, info.type = SoapySDR::ArgInfo::BOOL, info;
  }
  SoapySDR::ArgInfo getSensorInfo(int, size_t, Text name) const override { return getSensorInfo(name); }
  std::string readSensor(Text) const override { return key("unplugged", 0) ? "false" : "true"; }
  std::string readSensor(int way, size_t, Text) const override { return wallNs() < chain[way].lockedAtNs ? "false" : "true"; }

  Names listClockSources() const override { return usrp ? Names{"internal", "external"} : Names{}; }
  std::string getClockSource() const override { return reference; }
  void setClockSource(Text name) override { note("reference", reference = name); }
  Names listTimeSources() const override { return usrp ? Names{"none", "external"} : Names{}; }
  std::string getTimeSource() const override { return pulse; }
  void setTimeSource(Text name) override { pulse = name; }
  bool hasHardwareTime(Text) const override { return usrp; }
  Ns getHardwareTime(Text what) const override {
    if (what != "PPS") return wallNs() + clockNs;
    return pulse == "external" && !key("unplugged", 0) ? wallNs() / SECOND * SECOND : 0;
  }
  void setHardwareTime(Ns timeNs, Text what) override {
    if (what == "PPS") clockNs = timeNs - (wallNs() / SECOND + 1) * SECOND;
  }

  Names listGPIOBanks() const override { return usrp ? Names{kind == "x410" ? "GPIO" : "FP0"} : Names{}; }

  Stream *setupStream(int way, Text, const std::vector<size_t> &, const Kwargs &) override {
    note(side(way), "antenna", chain[way].antenna, "gain", chain[way].gainDb, "filter", chain[way].bandwidthHz);
    return reinterpret_cast<Stream *>(&chain[way]);
  }
  size_t getStreamMTU(Stream *) const override { return PACKET; }
  int activateStream(Stream *stream, int, Ns, size_t) override {
    if (stream != reinterpret_cast<Stream *>(&chain[RX])) return 0;
    startNs = wallNs() / 1'000'000 * 1'000'000, taken = 0, airAt = lseek(air, 0, SEEK_END);
    return 0;
  }
  int deactivateStream(Stream *stream, int, Ns) override {
    if (stream == reinterpret_cast<Stream *>(&chain[RX])) startNs = 0;
    return 0;
  }
  int readStreamStatus(Stream *, size_t &, int &, Ns &, long timeoutUs) override { return usleep(timeoutUs), SOAPY_SDR_TIMEOUT; }

  int writeStream(Stream *, const void *const *buffers, size_t count, int &flags, Ns timeNs, long) override {
    const bool timed = flags & SOAPY_SDR_HAS_TIME;
    if (writes++ == 0) sending = {timed ? timeNs - clockNs : wallNs(), chain[TX].carrierHz, 0, timed, wallNs() >= chain[TX].lockedAtNs};
    const auto *samples = static_cast<const std::complex<float> *>(buffers[0]);
    sent.insert(sent.end(), samples, samples + count);
    if (!(flags & SOAPY_SDR_END_BURST)) return count;
    sending.count = sent.size();
    note("burst", sent.size(), "writes", writes);
    std::string record(reinterpret_cast<char *>(&sending), sizeof sending);
    record.append(reinterpret_cast<char *>(sent.data()), sent.size() * sizeof sent[0]);
    sent.clear(), writes = 0;
    return write(air, record.data(), record.size()) < 0 ? SOAPY_SDR_STREAM_ERROR : count;
  }

  int readStream(Stream *, void *const *buffers, size_t most, int &flags, Ns &timeNs, long) override {
    if (startNs == 0) return usleep(1000), SOAPY_SDR_TIMEOUT;
    const Ns count = std::min(most, PACKET), earlyNs = tickNs(taken + count) - wallNs();
    // Packets come a few at a time, as from a network card, and the files are looked at only as often.
    const bool looks = earlyNs > 0 || random() % 16 == 0;
    if (earlyNs > 0) std::this_thread::sleep_for(std::chrono::nanoseconds(earlyNs + 200'000));
    if (looks && std::remove((room + "/overflow").c_str()) == 0) return taken += LOST_IN_OVERFLOW, SOAPY_SDR_OVERFLOW;
    if (looks && heardUpTo == heard.size()) takeBurstFromAir();
    auto *out = static_cast<std::complex<float> *>(buffers[0]);
    std::copy_n(&noise[random() % (NOISE_SAMPLES - PACKET)], count, out);
    const Ns dueAt = heardUpTo == 0 ? std::llround((hearing.atNs - startNs) * (chain[RX].rateHz / 1e9L)) - taken : 0;
    if (hearing.timed && dueAt < 0) heardUpTo = heard.size();
    for (Ns i = std::max<Ns>(0, dueAt); i < count && heardUpTo < heard.size(); i++) out[i] += PATH_GAIN * heard[heardUpTo++];
    flags = usrp ? SOAPY_SDR_HAS_TIME : 0, timeNs = tickNs(taken) + clockNs, taken += count;
    return count;
  }
};

SoapySDR::Registry registry(
    "standin", [](const Kwargs &args) { return SoapySDR::KwargsList(args.count("room"), args); },
    [](const Kwargs &args) -> SoapySDR::Device * { return new StandIn(args); }, SOAPY_SDR_ABI_VERSION);
}
