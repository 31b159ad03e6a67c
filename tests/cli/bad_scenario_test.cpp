#include "troupe_command.hpp"

namespace {

using namespace support;
using testing::HasSubstr;

const std::string sound = R"(objects: {blanks: 1}
exceptions: {device: universal, jam: device}
interactions:
  load:
    guard: blanks > 0
    roles:
      arm: [{sleep: 5ms}]
      press: [{raise: jam}]
    handlers:
      device: {roles: {arm: [], press: []}}
run: load
)";

std::string edited(const std::string& from, const std::string& to) {
  std::string text = sound;
  return text.replace(text.find(from), from.size(), to);
}

// What follows the file's name.
std::string complaint(const std::string& text) {
  const Scratch scratch;
  const std::string path = scratch.write("s.yaml", text);
  const Process::Result result = troupe_command({"run", path});
  EXPECT_EQ(result.status, 2);
  EXPECT_EQ(result.out, "");
  return result.err.starts_with(path)
             ? result.err.substr(path.size() + 1, result.err.size() - path.size() - 2)
             : result.err;
}

nlohmann::json result_of(const std::string& text) {
  const Scratch scratch;
  return troupe_json({"run", scratch.write("s.yaml", text)});
}

TEST(BadScenario, OnlyCommentsMayBeInALegacyCodePage) {
  EXPECT_EQ(result_of("# caf\xe9\n" + edited("5ms}]", "5ms}] # it's 20 \xb0, \xe2\x82") + "#\xff"),
            result_of(sound));
  EXPECT_THAT(complaint(edited("arm: [{", "\xe4rm: [{")), HasSubstr("7:7: this is not UTF-8"));
  // An overlong slash, half a surrogate pair, and one past the last character.
  for (const std::string bytes : {"\xc0\xaf", "\xed\xa0\x80", "\xf4\x90\x80\x80"})
    EXPECT_THAT(complaint(sound + bytes), HasSubstr("12:1: this is not UTF-8"));
  for (const std::string name :
       {"a#\xe9", "'a #\xe9'", "'a'' #\xe9'", "\"a\\\" #\xe9\"", "|\n  a #\xe9"})
    EXPECT_THAT(complaint(edited("run: load", "run: " + name)), HasSubstr("not UTF-8")) << name;
}

TEST(BadScenario, ANoBreakSpaceIsASpaceExceptInQuotes) {
  for (const std::string space : {"\u00a0", "\u202f"}) {
    std::string text;
    for (const char letter : "# it's\n" + sound)
      text += letter == ' ' ? space : std::string{letter};
    EXPECT_EQ(result_of(text), result_of(sound));
  }
  EXPECT_EQ(result_of(edited("blanks: 1", "blanks: 1, a\u00a0b: 2")).at("values").at("a b"), 2);
  EXPECT_THAT(complaint(edited("blanks: 1", "blanks: 1, 'a\u00a0b': 2")),
              HasSubstr("has an invisible character"));
}

TEST(BadScenario, AMisspeltKeyOrUnknownNameGetsItsPlaceAndASuggestion) {
  EXPECT_EQ(complaint(edited("guard", "gaurd")),
            R"(5:5: unknown key "gaurd"; did you mean "guard"?)");
  EXPECT_EQ(complaint(edited("objects", "OBJECTS")),
            R"(1:1: unknown key "OBJECTS"; did you mean "objects"?)");
  EXPECT_EQ(complaint(edited("sleep", "slep")),
            R"(7:14: unknown key "slep"; did you mean "sleep"?)");
  EXPECT_EQ(complaint(edited("raise: jam", "raise: jamm")),
            R"(8:23: unknown exception "jamm"; did you mean "jam"?)");
  EXPECT_EQ(complaint(edited("blanks >", "blank >")),
            R"(5:12: unknown object or device "blank"; did you mean "blanks"?)");
  EXPECT_EQ(complaint(edited("run: load", "run: weld")),
            R"(11:6: unknown interaction "weld"; expected one of "load")");
  EXPECT_EQ(complaint(edited("{arm: [], press", "{é: [], arm: [], pres")),
            R"(10:24: unknown role "é"; expected one of "arm", "press")");
  EXPECT_THAT(complaint(edited("{blanks: 1}", "{é: 1, blanks: x}")),
              testing::StartsWith("1:25: expected a whole number"));
}

TEST(BadScenario, StructuralMistakesAreExplained) {
  EXPECT_EQ(complaint(sound + "run: load\n"),
            R"(12:1: the key "run" is repeated; remove or rename one of the two)");
  EXPECT_THAT(complaint(edited("device: universal", "device: jam")),
              HasSubstr(R"(2:32: the exceptions form a cycle, "device" -> "jam" -> "device")"));
  EXPECT_EQ(
      complaint(edited(", press: []", "")),
      R"(10:7: the handler "device" has no steps for the role "press"; add "press: []" to its roles)");
  EXPECT_THAT(complaint(edited("{arm: []", "{arm: [play: {interaction: load, role: arm}]")),
              HasSubstr(R"(10:50: the interaction plays itself, "load" -> "load")"));
  EXPECT_THAT(complaint(edited("run: load", "")), HasSubstr(R"(has no "run")"));
  EXPECT_THAT(complaint(edited("sleep: 5ms", "on_undo: [send: c]")),
              HasSubstr("cannot be part of a compensation"));
  EXPECT_THAT(complaint(edited("sleep: 5ms", "sleep: 5ms, send: c")),
              HasSubstr("a step does one thing"));
  EXPECT_THAT(complaint(sound + "devices: {blanks: 0}"), HasSubstr("both an object and a device"));
  EXPECT_THAT(complaint(sound + "combinations: [{of: [jam], is: device}]"),
              HasSubstr("two exceptions or more"));
  EXPECT_THAT(complaint(sound + "version: 2"),
              HasSubstr("has version 2, but this Troupe reads version 1"));
  EXPECT_THAT(complaint(sound + "---\nrun: load"), HasSubstr("one YAML document"));
  EXPECT_THAT(complaint(""), HasSubstr("1:1: the file is empty"));
}

TEST(BadScenario, BadValuesAreExplained) {
  for (const char* duration : {"5", "5 weeks", "-1ms", "nans", "1,5s", "[]"}) {
    EXPECT_THAT(complaint(edited("5ms", std::string{"'"} + duration + "'")),
                HasSubstr("expected a duration"));
  }
  EXPECT_THAT(complaint(edited("5ms", "1e30h")), HasSubstr("past the limit"));
  EXPECT_THAT(complaint(edited("blanks: 1", "blanks: 99999999999999999999")),
              HasSubstr("past the limit"));
  EXPECT_THAT(complaint(edited("blanks > 0", "blanks = 0")), HasSubstr("expected a condition"));
  EXPECT_THAT(complaint(edited("arm: [{", R"("a\e[2J": [{)")),
              HasSubstr(R"("a\u001b[2J" has an invisible character)"));
  EXPECT_THAT(complaint(edited("    guard", "\tguard")), HasSubstr("5:1: this is a tab"));
  EXPECT_THAT(complaint(edited("[{raise: jam}]", "[{raise: jam}")), HasSubstr("not valid YAML"));
  EXPECT_THAT(complaint(", stray"), testing::StartsWith("1:1: "));
}

TEST(BadScenario, LimitsAreStatedAndRefusedQuickly) {
  EXPECT_THAT(complaint(sound + std::string(2 << 20, '#')), HasSubstr("larger than 1 MiB"));
  EXPECT_THAT(complaint("run: " + std::string(100'000, '[')), HasSubstr("more than 100 deep"));
  EXPECT_THAT(complaint("run: &a [*a]"), HasSubstr("inside the value that it stands for"));
  std::string laughs = "a0: &a0 [x, x]\n";
  std::string plays = "run: i0\ninteractions:\n  i99: {roles: {r: []}}\n";
  for (int i = 0; i < 99; ++i) {
    const std::string next = std::to_string(i + 1);
    const std::string self = std::to_string(i);
    laughs.append("a")
        .append(next)
        .append(": &a")
        .append(next)
        .append(" [*a")
        .append(self)
        .append(", *a")
        .append(self)
        .append("]\n");
    plays.append("  i")
        .append(self)
        .append(": {roles: {r: [play: {interaction: i")
        .append(next)
        .append(", role: r}]}}\n");
  }
  EXPECT_THAT(complaint(laughs), HasSubstr("aliases expanded"));
  EXPECT_THAT(complaint(plays), HasSubstr("nested more than 50 deep"));
}

// Only for characters below 256.
std::string utf16(const std::string& latin1, bool big_endian) {
  std::string bytes;
  for (const char letter : latin1)
    bytes += big_endian ? std::string{'\0', letter} : std::string{letter, '\0'};
  return bytes;
}

TEST(ScenarioFile, ReadsTheSameHoweverItWasSaved) {
  const auto with = [](const std::string& name, const std::string& line_end) {
    std::string text;
    const std::string clean = sound + "devices: {" + name + ": 7}\n";
    for (const char letter : clean) text += letter == '\n' ? line_end : std::string{letter};
    return text;
  };
  const Scratch scratch;
  const nlohmann::json clean = troupe_json({"run", scratch.write("s.yaml", with("é", "\n"))});
  ASSERT_EQ(clean.at("values").at("é"), 7);
  for (const std::string& saved :
       {with("é", "\r\n"), with("é", "\r"), "\xef\xbb\xbf" + with("é", "\r\n"),
        "\xff\xfe" + utf16(with("\xe9", "\r\n"), false),
        "\xfe\xff" + utf16(with("\xe9", "\n"), true), utf16(with("\xe9", "\n"), false)}) {
    EXPECT_EQ(troupe_json({"run", scratch.write("s.yaml", saved)}), clean);
  }
  EXPECT_THAT(complaint("\xff\xfe" + utf16(edited("guard", "gaurd"), false)),
              testing::StartsWith("5:5: "));
}

TEST(ScenarioFile, MergeKeysWork) {
  const Scratch scratch;
  const std::string text =
      edited("device: {roles: {arm: [], press: []}}",
             "device: &d {roles: {arm: [], press: []}}\n      jam: {<<: *d, assert: blanks == 9}");
  EXPECT_EQ(troupe_json({"run", scratch.write("s.yaml", text)}).at("stages")[1].at("resolved"),
            "assertion_failed");
}

}  // namespace
