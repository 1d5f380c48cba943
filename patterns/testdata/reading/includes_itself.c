#include "includes_itself.c"
float a[8][8];for(int i0=0;i0<2;i0++)for(int i1=0;i1<2;i1++)a[i0][i1]=1;