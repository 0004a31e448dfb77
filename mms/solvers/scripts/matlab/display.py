"""MATLAB's functions that draw, print or wait, and what stands in for them during a study."""

from collections.abc import Collection

DRAWING = frozenset(
    """figure subplot axes tiledlayout nexttile clf cla close shg drawnow refresh gca gcf gco groot
    plot plot3 plotyy semilogx semilogy loglog fplot fplot3 ezplot ezsurf ezmesh fsurf fmesh line
    scatter scatter3 stem stem3 stairs bar barh bar3 area errorbar histogram polar polarplot comet
    comet3 quiver quiver3 spy surf surfc surfl surface mesh meshc meshz waterfall ribbon contour
    contourf contour3 clabel pcolor image imagesc imshow patch fill fill3 rectangle slice trisurf
    trimesh triplot streamline animatedline addpoints xline yline yyaxis title subtitle sgtitle
    suptitle xlabel ylabel zlabel legend text gtext annotation colorbar colormap caxis clim shading
    lighting camlight light material view rotate3d zoom hidden hold grid box axis daspect pbaspect
    xlim ylim zlim xticks yticks zticks xticklabels yticklabels zticklabels xtickformat ytickformat
    linkaxes set get findobj findall print saveas savefig exportgraphics export_fig hgexport
    getframe frame2im movie VideoWriter writeVideo open waitbar msgbox uicontrol ginput pause
    keyboard uiwait waitfor waitforbuttonpress kbhit beep""".split()
)
PRINTING = frozenset(
    "disp display fprintf printf puts table array2table clc format diary echo more whos".split()
)

_IDLE = """\
function varargout = {name}(varargin)
  varargout = repmat({{struct()}}, 1, nargout);
end
"""
_EXIT = """\
function {name}(varargin)
  error('mms:exit', 'it called {name}');
end
"""
_INPUT = """\
function answer = input(varargin)
  answer = [];
  mms_given('input');
end
"""


def stand_ins(own: Collection[str]) -> dict[str, str]:
    """Files that hide those functions from a script's helpers too, unless they are its `own`."""
    files = {name: _IDLE.format(name=name) for name in DRAWING}
    files |= {name: _EXIT.format(name=name) for name in ("exit", "quit")} | {"input": _INPUT}
    return {name: text for name, text in files.items() if name not in own}
