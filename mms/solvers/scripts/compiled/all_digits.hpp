// Goes before the copy of a C++ program, so that its streams write all digits of a number.
#include <cstdio>
#include <iostream>
#include <locale>
#include <sstream>

namespace mms_all_digits {
struct Writer : std::num_put<char> {
  iter_type do_put(iter_type out, std::ios_base& format, char fill, double value) const override {
    std::ios* stream = dynamic_cast<std::ios*>(&format);
    if (stream && dynamic_cast<std::stringbuf*>(stream->rdbuf()))  // it may be a file's name
      return std::num_put<char>::do_put(out, format, fill, value);
    char text[32];
    format.width(0);
    std::snprintf(text, sizeof text, " %.17g", value);
    for (const char* letter = text; *letter; ++letter) *out++ = *letter;
    return out;
  }
  iter_type do_put(iter_type out, std::ios_base& format, char fill, long double value) const override {
    return do_put(out, format, fill, static_cast<double>(value));
  }
};
static const std::locale ours(std::locale(), new Writer);
static const std::locale before = (std::cout.imbue(ours), std::locale::global(ours));
}
#line 1
