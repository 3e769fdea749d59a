#pragma once

#include <array>
#include <bit>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <ctime>
#include <deque>
#include <initializer_list>
#include <limits>
#include <list>
#include <map>
#include <optional>
#include <random>
#include <set>
#include <string>
#include <tuple>
#include <unordered_set>
#include <vector>

#include "tests/queries/model_types.hpp"

// A document with every kind of field, and random values for it, chosen from the edge cases on
// which databases disagree.
namespace tandem::test {

using Nanos = std::chrono::sys_time<std::chrono::nanoseconds>;
using Seconds = std::chrono::sys_seconds;
using Days = std::chrono::sys_days;
using Date = std::chrono::year_month_day;
using Bytes = std::vector<std::byte>;
__extension__ using Wide = __int128;

struct Sample {
  std::string id;
  std::int64_t whole = std::numeric_limits<std::int64_t>::min();
  std::uint64_t natural = 9;
  double real = 0.1;
  bool flag = true;
  std::string text = "b%";
  Level level = Level::normal;
  Nanos at{std::chrono::milliseconds(1500)};
  Days day{std::chrono::days(1)};
  std::optional<std::int64_t> maybe{};
  std::optional<std::string> nick = "A";
  std::optional<bool> agreed{};
  std::optional<Level> rank = Level::high;
  std::optional<Seconds> due{};
  Part part{};
  Part spare{1, "b", std::nullopt, {}};
  std::optional<Part> extra = Part{2, "", 1.5, {"b", "é"}};
  std::vector<std::optional<double>> reals{1.5, std::nullopt};
  std::set<std::string> names{};
  std::vector<Part> parts{};
  std::vector<std::vector<std::int64_t>> grid{{1, 2}};
  std::map<std::string, Level> levels{{"a", Level::low}};
  std::optional<std::vector<Seconds>> times{};
  float single = 0.1F;
  std::chrono::milliseconds pause{1500};
  Word word{"b"};
  std::optional<Id<Sample>> peer{};
  Code code{{'a'}};
  Date date = std::chrono::year(2030) / 1 / 31;
  Bytes blob{};
  std::array<float, 2> corners{0.1F, 1};
  std::deque<Level> queue{Level::high};
  std::list<Word> chain{};
  std::unordered_set<std::string> hashed{};
  std::pair<int, std::string> pair{1, "a"};
  std::tuple<Rival, Level> tuple{{"a", 2}, Level::low};
  std::map<Word, int> by_word{};
  std::map<int, std::string> by_number{{9, "a"}};
  std::map<Level, Word> by_level{};
  std::map<std::int64_t, Rival> by_whole{};
  Choice choice = Rival{"a", 0.5F};
  std::vector<Choice> choices{};
  std::shared_ptr<Figure> figure{};
  std::shared_ptr<Rival> boxed{};
};
TANDEM_FIELDS(Sample, id, whole, natural, real, flag, text, level, at, day, maybe, nick, agreed,
              rank, due, part, spare, extra, reals, names, parts, grid, levels, times, single,
              pause, word, peer, code, date, blob, corners, queue, chain, hashed, pair, tuple,
              by_word, by_number, by_level, by_whole, choice, choices, figure, boxed)

/// Calls `visit` with the key and the member pointer of each field but the id.
template <class T, class Visit>
void each_member(Visit visit) {
  if constexpr (std::same_as<T, Part>) {
    visit("weight", &T::weight), visit("it's é", &T::label), visit("ratio", &T::ratio);
    visit("tags", &T::tags);
  } else if constexpr (std::same_as<T, Rival>) {
    visit("weight", &T::weight), visit("tags", &T::tags);
  } else if constexpr (std::derived_from<T, Figure>) {
    visit("size", &T::size);
  } else {
    visit("whole", &T::whole), visit("natural", &T::natural), visit("real", &T::real);
    visit("flag", &T::flag), visit("text", &T::text), visit("level", &T::level);
    visit("at", &T::at), visit("day", &T::day), visit("maybe", &T::maybe), visit("nick", &T::nick);
    visit("agreed", &T::agreed), visit("rank", &T::rank), visit("due", &T::due);
    visit("part", &T::part), visit("spare", &T::spare), visit("extra", &T::extra);
    visit("reals", &T::reals), visit("names", &T::names), visit("parts", &T::parts);
    visit("grid", &T::grid), visit("levels", &T::levels), visit("times", &T::times);
    visit("single", &T::single), visit("pause", &T::pause), visit("word", &T::word);
    visit("peer", &T::peer), visit("code", &T::code), visit("date", &T::date);
    visit("blob", &T::blob), visit("corners", &T::corners), visit("queue", &T::queue);
    visit("chain", &T::chain), visit("hashed", &T::hashed), visit("pair", &T::pair);
    visit("tuple", &T::tuple), visit("by_word", &T::by_word), visit("by_number", &T::by_number);
    visit("by_level", &T::by_level), visit("by_whole", &T::by_whole), visit("choice", &T::choice);
    visit("choices", &T::choices), visit("figure", &T::figure), visit("boxed", &T::boxed);
  }
}

/// Calls `visit` with the tag of each alternative, and a function that finds that alternative in a
/// value, or returns null.
template <class V, class Visit>
void each_alternative(Visit visit) {
  if constexpr (std::same_as<V, Choice>) {
    visit("part", [](const V& value) { return std::get_if<Part>(&value); });
    visit("ri'val", [](const V& value) { return std::get_if<Rival>(&value); });
    visit("whole", [](const V& value) { return std::get_if<std::int64_t>(&value); });
  } else {
    visit("dot", [](const V& value) { return dynamic_cast<const Dot*>(value.get()); });
    visit("blot", [](const V& value) { return dynamic_cast<const Blot*>(value.get()); });
  }
}

template <class V>
concept IsStruct = std::same_as<V, Part> || std::same_as<V, Sample> || std::same_as<V, Rival> ||
                   std::derived_from<V, Figure>;
template <class V>
concept IsChoice = std::same_as<V, Choice> || std::same_as<V, std::shared_ptr<Figure>>;
template <class V>
concept IsPointer = requires { typename V::element_type; };
template <class V>
concept IsTuple = requires { std::tuple_size<V>::value; } && !std::ranges::range<V>;
template <class V>
concept IsText = std::same_as<V, std::string> || std::same_as<V, Word> || std::same_as<V, Code> ||
                 std::same_as<V, Id<Sample>> || std::same_as<V, Date>;
template <class V>
concept IsOptional = requires(V value) { value.has_value(); };
template <class V>
concept IsTime = requires(V value) { value.time_since_epoch(); };
template <class V>
concept IsMap = requires { typename V::mapped_type; };
template <class V>
concept IsSet = requires { typename V::key_type; } && !IsMap<V>;
template <class V>
concept IsContainer =
    std::ranges::range<V> && !std::same_as<V, std::string> && !std::same_as<V, Bytes>;

inline constexpr std::int64_t billion = 1'000'000'000;

template <IsTime V>
Wide nanoseconds_in(V time) {
  return Wide{time.time_since_epoch().count()} * V::period::num * (billion / V::period::den);
}

inline std::string iso_text(Wide nanoseconds, const char* format) {
  const auto fraction = static_cast<std::int64_t>(((nanoseconds % billion) + billion) % billion);
  const auto seconds = static_cast<std::time_t>((nanoseconds - fraction) / billion);
  std::tm parts{};
  ::gmtime_r(&seconds, &parts);
  std::array<char, 32> text{};
  std::strftime(text.data(), text.size(), format, &parts);
  auto digits = "." + std::to_string(billion + fraction).substr(1);
  digits.resize(fraction == 0 ? 0 : digits.find_last_not_of('0') + 1);
  return std::to_string(11900 + parts.tm_year).substr(1) + text.data() + digits;
}

/// The text that is stored for a value.
template <IsText V>
std::string text_of(const V& value) {
  if constexpr (std::same_as<V, Word>) {
    return value.text;
  } else if constexpr (std::same_as<V, Code>) {
    return {value.bytes.begin(), value.bytes.end()};
  } else if constexpr (std::same_as<V, Date>) {
    return iso_text(nanoseconds_in(Days(value)), "-%m-%d");
  } else if constexpr (std::same_as<V, std::string>) {
    return value;
  } else {
    return value.str();
  }
}

class Dice {
 public:
  explicit Dice(std::uint64_t seed) : engine_(seed) {}

  std::size_t below(std::size_t limit) { return engine_() % limit; }
  bool one_in(std::size_t times) { return below(times) == 0; }
  template <class T>
  T among(std::initializer_list<T> all) {
    return all.begin()[below(all.size())];
  }
  template <class T>
  const T& among(const std::vector<T>& all) {
    return all[below(all.size())];
  }

  /// A random value that every backend can store.
  template <class V>
  V next() {
    constexpr auto most = std::numeric_limits<std::int64_t>::max();
    constexpr std::int64_t exact = std::int64_t{1} << 53;
    using Reals = std::numeric_limits<double>;
    if constexpr (std::same_as<V, bool>) {
      return one_in(2);
    } else if constexpr (std::same_as<V, int>) {
      return among({0, 1, 2, -1, 7, 9, 10, 100});
    } else if constexpr (std::same_as<V, std::int64_t>) {
      if (one_in(2)) return next<int>();
      return among({exact, exact + 1, -exact - 1, exact << 7, most, most - 1, -most, -most - 1});
    } else if constexpr (std::same_as<V, std::uint64_t>) {
      return static_cast<V>(next<std::int64_t>() & most);
    } else if constexpr (std::same_as<V, double>) {
      const auto any = std::bit_cast<double>(engine_());
      if (one_in(8) && std::isfinite(any)) return any;
      if (one_in(2)) return static_cast<double>(next<std::int64_t>());
      return among({-0.0, 0.1, 0.3, 0.1 + 0.2, 0.5, 1.5, -1.5, 1e16, 1e19, 0x1p64, Reals::max(),
                    Reals::lowest(), Reals::min(), Reals::denorm_min()});
    } else if constexpr (std::same_as<V, std::string>) {
      std::string text;
      for (auto length = among({0, 1, 1, 1, 2, 2, 3}); length > 0; --length) text += letter();
      return text;
    } else if constexpr (std::same_as<V, float>) {
      const auto any = std::bit_cast<float>(static_cast<std::uint32_t>(engine_()));
      if (one_in(8) && std::isfinite(any)) return any;
      return among(
          {0.0F, -0.0F, 0.1F, 0.3F, 0.5F, 1.0F, 1.5F, 9.0F, 0x1p53F, 1e-45F, 3.4028235e38F});
    } else if constexpr (std::same_as<V, Word> || std::same_as<V, Id<Sample>>) {
      return V{next<std::string>()};
    } else if constexpr (std::same_as<V, Code>) {
      const auto text = next<std::string>();
      return {{text.begin(), text.end()}};
    } else if constexpr (std::same_as<V, Date>) {
      return next<Days>();
    } else if constexpr (std::same_as<V, Bytes>) {
      return Bytes(below(5), std::byte{0xFF});
    } else if constexpr (std::same_as<V, std::chrono::milliseconds>) {
      return V(one_in(2) ? next<std::int64_t>() : next<int>() * 500);
    } else if constexpr (std::same_as<V, Level>) {
      return among({Level::low, Level::normal, Level::high});
    } else if constexpr (std::same_as<V, Nanos>) {
      return V(typename V::duration(among<std::int64_t>(
          {0, 1, -1, billion / 2, billion, billion * 3 / 2, billion * 86400, most, -most - 1})));
    } else if constexpr (std::same_as<V, Seconds>) {
      return V(typename V::duration(
          among<std::int64_t>({0, 1, -1, 10, 86400, -62167219200, 253402300799})));
    } else {
      return V(typename V::duration(among({0, 1, -1, 365, -719528, 2932896})));
    }
  }

  /// Gives `out` a random value, and returns JSON for it that lacks some keys.
  template <class V>
  nlohmann::json fill(V& out) {
    out = V();
    if constexpr (IsStruct<V>) {
      auto json = nlohmann::json::object();
      each_member<V>([&](const char* key, auto member) {
        if (!one_in(4)) json[key] = fill(out.*member);
      });
      return json;
    } else if constexpr (IsChoice<V>) {
      return fill_choice(out);
    } else if constexpr (IsOptional<V>) {
      return one_in(3) ? nlohmann::json() : fill(out.emplace());
    } else if constexpr (IsPointer<V>) {
      return one_in(3) ? nlohmann::json() : fill(*(out = std::make_shared<Rival>()));
    } else if constexpr (IsTuple<V> || std::same_as<V, decltype(Sample::corners)>) {
      return nlohmann::json::array({fill(std::get<0>(out)), fill(std::get<1>(out))});
    } else if constexpr (IsSet<V> || std::same_as<V, decltype(Sample::queue)>) {
      // The first release left these to nlohmann::json, and so their form is nlohmann's.
      for (auto count = below(4); count > 0; --count)
        out.insert(out.end(), next<typename V::value_type>());
      return out;
    } else if constexpr (IsMap<V>) {
      auto json = nlohmann::json::object();
      for (auto count = below(4); count > 0; --count) {
        const auto key = next<typename V::key_type>();
        const auto name = json_of(key);
        json[name.is_string() ? name.template get<std::string>() : name.dump()] = fill(out[key]);
      }
      if constexpr (std::same_as<V, decltype(Sample::by_number)>) return out;
      return json;
    } else if constexpr (IsContainer<V>) {
      auto json = nlohmann::json::array();
      for (auto count = below(4); count > 0; --count) json.push_back(fill(out.emplace_back()));
      return json;
    } else {
      return json_of(out = next<V>());
    }
  }

 private:
  template <class V>
  nlohmann::json fill_choice(V& out) {
    constexpr bool is_variant = std::same_as<V, Choice>;
    nlohmann::json json;
    auto chosen = below(3);
    each_alternative<V>([&](const char* tag, auto find) {
      if (chosen-- != 0) return;
      std::remove_cvref_t<decltype(*find(out))> held{};
      json = fill(held);
      if (!json.is_object()) json = {{"value", json}};
      json[is_variant ? "kind" : "is"] = tag;
      if constexpr (is_variant) {
        out = held;
      } else {
        out = std::make_shared<decltype(held)>(held);
      }
    });
    return json;
  }

  const char* letter() {
    if (!one_in(3)) return among({"a", "A", "b", "B", "é", "É", "%", "_"});
    return among({"\\", "'",  "\"",     " ",       "\n",     "1",      "9",      "null",      "[1]",
                  ",",  "{",  "$1",     "k",       "Z",      "ß",      "ss",     "σ",         "ς",
                  "Σ",  "😀", "\u212A", "e\u0301", "\uD7FF", "\uE000", "\uFFFD", "\U0010FFFF"});
  }

  template <class V>
  static nlohmann::json json_of(const V& value) {
    if constexpr (std::same_as<V, Level>) {
      return value == Level::low ? "low" : value == Level::high ? "high" : "it's";
    } else if constexpr (IsText<V>) {
      return text_of(value);
    } else if constexpr (std::same_as<V, Bytes>) {
      return std::array{"", "/w==", "//8=", "////", "/////w=="}.at(value.size());
    } else if constexpr (std::same_as<V, std::chrono::milliseconds>) {
      return value.count();
    } else if constexpr (std::same_as<V, Days>) {
      return iso_text(nanoseconds_in(value), "-%m-%d");
    } else if constexpr (IsTime<V>) {
      return iso_text(nanoseconds_in(value), "-%m-%dT%H:%M:%S") + 'Z';
    } else {
      return value;
    }
  }

  std::mt19937_64 engine_;
};

}  // namespace tandem::test
